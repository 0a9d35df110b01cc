//! Keeping open files and sockets from forked children, as close-on-exec does for new programs.

use std::fmt;

/// While this lives, a forked child does not keep the open file or socket that it was made from.
///
/// The child finds the descriptor's number taken by something that cannot be read or written, so
/// whatever owns the number there can still close it. Drop the guard before the descriptor, or a
/// child loses whatever has that number next. Dropping it in a child is harmless.
#[must_use = "the descriptor is guarded only while this lives"]
pub struct CloseOnFork {
    #[cfg(unix)]
    _listing: unix::Listing,
}

impl CloseOnFork {
    /// Guards `descriptor`. Its duplicates need guards of their own.
    #[cfg(unix)]
    pub fn new(descriptor: &impl std::os::fd::AsFd) -> Self {
        Self { _listing: unix::Listing::new(descriptor.as_fd()) }
    }

    /// Does nothing, since this system does not fork.
    #[cfg(not(unix))]
    pub fn new<T>(_descriptor: &T) -> Self {
        Self {}
    }
}

impl fmt::Debug for CloseOnFork {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CloseOnFork").finish_non_exhaustive()
    }
}

#[cfg(unix)]
mod unix {
    use std::ffi::{CStr, c_int};
    use std::os::fd::{AsRawFd, BorrowedFd, RawFd};
    use std::sync::atomic::Ordering::SeqCst;
    use std::sync::atomic::{AtomicBool, AtomicI32};

    use crate::registry::{Entry, Registry};

    static DESCRIPTORS: Registry<Descriptor> = Registry::new();

    const NONE: RawFd = -1;
    /// What a child gets instead, and how it is opened.
    const INERT: (&CStr, c_int) = cfg_select! {
        target_os = "linux" => { (c"/", libc::O_PATH) }
        _ => { (c"/dev/null", libc::O_RDONLY) }
    };

    struct Descriptor {
        number: AtomicI32,
    }

    impl Default for Descriptor {
        fn default() -> Self {
            Self { number: AtomicI32::new(NONE) }
        }
    }

    pub(super) struct Listing(Entry<Descriptor>);

    impl Listing {
        #[allow(unsafe_code, reason = "installing a fork handler")]
        pub(super) fn new(descriptor: BorrowedFd<'_>) -> Self {
            // A fork could leave a `Once` locked for ever, and a second handler does no harm.
            static INSTALLED: AtomicBool = AtomicBool::new(false);
            // SAFETY: the handler makes only async-signal-safe calls.
            let install = || unsafe { libc::pthread_atfork(None, None, Some(in_child)) };
            if !INSTALLED.load(SeqCst) && install() == 0 {
                INSTALLED.store(true, SeqCst);
            }
            let entry = DESCRIPTORS.take();
            entry.number.store(descriptor.as_raw_fd(), SeqCst);
            Self(entry)
        }
    }

    impl Drop for Listing {
        fn drop(&mut self) {
            self.0.number.store(NONE, SeqCst);
        }
    }

    #[allow(unsafe_code, reason = "system calls")]
    extern "C" fn in_child() {
        // Cleared, since the child may give the numbers to other files and fork again.
        let listed = DESCRIPTORS.iter().map(|it| it.number.swap(NONE, SeqCst));
        for descriptor in listed.filter(|&it| it != NONE) {
            // SAFETY: the descriptor's owner asked for this, and the child has no other thread that
            // could take the number meanwhile. Closing first makes room if the table is full.
            unsafe {
                libc::close(descriptor);
                let inert = libc::open(INERT.0.as_ptr(), INERT.1 | libc::O_CLOEXEC);
                if inert >= 0 && inert != descriptor {
                    libc::dup2(inert, descriptor);
                    libc::fcntl(descriptor, libc::F_SETFD, libc::FD_CLOEXEC);
                    libc::close(inert);
                }
            }
        }
    }
}
