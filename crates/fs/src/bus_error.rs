//! The SIGBUS handler, which puts zeros in place of mapped pages that the system cannot supply.

use std::ffi::{c_int, c_void};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Once, OnceLock};
use std::{mem, ptr};

use libc::{SIG_DFL, SIG_IGN, SIGBUS, siginfo_t};

use crate::registry::{Entry, Registry};

static SPANS: Registry<Span> = Registry::new();
static PREVIOUS: OnceLock<libc::sigaction> = OnceLock::new();
/// Kept here because a handler may not call `sysconf`.
static PAGE_SIZE: AtomicUsize = AtomicUsize::new(0);

type Handler = extern "C" fn(c_int, *mut siginfo_t, *mut c_void);

#[derive(Default)]
struct Span {
    /// Odd while the span is in use. It keeps the handler from pairing an old start with a new end.
    version: AtomicUsize,
    start: AtomicUsize,
    end: AtomicUsize,
    faulted: AtomicBool,
}

impl Span {
    fn contains(&self, address: usize) -> bool {
        let version = self.version.load(SeqCst);
        version % 2 == 1
            && (self.start.load(SeqCst)..self.end.load(SeqCst)).contains(&address)
            && self.version.load(SeqCst) == version
    }
}

/// Has the handler look after one mapping.
pub(crate) struct Guard(Entry<Span>);

impl Guard {
    /// The pages of `bytes` must be the caller's own mapping, and must outlive the guard.
    pub(crate) fn new(bytes: &[u8]) -> Self {
        static INSTALL: Once = Once::new();
        INSTALL.call_once(install);
        let (span, range) = (SPANS.take(), bytes.as_ptr_range());
        // Copying routines read whole aligned blocks, and so may fault just outside the bytes.
        let page = PAGE_SIZE.load(SeqCst);
        span.start.store(range.start.addr() / page * page, SeqCst);
        span.end.store(range.end.addr().next_multiple_of(page), SeqCst);
        span.faulted.store(false, SeqCst);
        span.version.fetch_add(1, SeqCst);
        Self(span)
    }

    pub(crate) fn faulted(&self) -> bool {
        self.0.faulted.load(SeqCst)
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        self.0.version.fetch_add(1, SeqCst);
    }
}

#[allow(unsafe_code, reason = "a system call")]
pub(crate) fn page_size() -> usize {
    // SAFETY: `sysconf` has no preconditions.
    unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
}

#[allow(unsafe_code, reason = "installing a signal handler")]
fn install() {
    PAGE_SIZE.store(page_size(), SeqCst);
    // SAFETY: zeros are a valid `sigaction`, the pointers are to live values, and `handle` has the
    // signature that SA_SIGINFO calls for. The calls fail only for a signal that does not exist.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        libc::sigaction(SIGBUS, ptr::null(), &mut action);
        PREVIOUS.get_or_init(|| action);
        action.sa_sigaction = handle as Handler as usize;
        // Some systems report a stack overflow as SIGBUS, and its handler needs the other stack.
        action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK | libc::SA_RESTART;
        libc::sigaction(SIGBUS, &action, ptr::null_mut());
    }
}

#[allow(unsafe_code, reason = "a signal handler")]
extern "C" fn handle(signal: c_int, info: *mut siginfo_t, context: *mut c_void) {
    // SAFETY: under SA_SIGINFO the system passes a valid `siginfo_t`.
    let (code, address) = unsafe { ((*info).si_code, (*info).si_addr()) };
    // A signal that a process sent has another code, and no address.
    let is_fault = matches!(code, libc::BUS_ADRALN | libc::BUS_ADRERR | libc::BUS_OBJERR);
    if is_fault && replace_with_zeros(address) {
        return;
    }
    let previous = PREVIOUS.get().map_or((SIG_DFL, 0), |it| (it.sa_sigaction, it.sa_flags));
    // SAFETY: `signal` and `raise` are async-signal-safe, and the previous handler is called with
    // the signature that its flags declare.
    unsafe {
        match previous {
            (SIG_IGN, _) if !is_fault => {}
            (SIG_DFL | SIG_IGN, _) => {
                libc::signal(signal, SIG_DFL);
                libc::raise(signal);
            }
            (handler, flags) if flags & libc::SA_SIGINFO != 0 => {
                mem::transmute::<usize, Handler>(handler)(signal, info, context);
            }
            (handler, _) => mem::transmute::<usize, extern "C" fn(c_int)>(handler)(signal),
        }
    }
}

/// Replaces a guarded mapping from `address` to its end, so that one signal serves for all of it.
#[allow(unsafe_code, reason = "a system call")]
fn replace_with_zeros(address: *mut c_void) -> bool {
    let Some(span) = SPANS.iter().find(|span| span.contains(address.addr())) else {
        return false;
    };
    // First, so that no thread sees the zeros and then a clear flag.
    span.faulted.store(true, SeqCst);
    let page = address.map_addr(|address| address & !(PAGE_SIZE.load(SeqCst) - 1));
    let length = span.end.load(SeqCst) - page.addr();
    let flags = libc::MAP_FIXED | libc::MAP_PRIVATE | libc::MAP_ANON;
    // SAFETY: the pages belong to a mapping that the interrupted code has borrowed, so it is alive.
    // `mmap` is a bare system call, which leaves `errno` alone when it succeeds.
    unsafe { libc::mmap(page, length, libc::PROT_READ, flags, -1, 0) != libc::MAP_FAILED }
}
