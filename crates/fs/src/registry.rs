//! A list that signal and fork handlers can read, since reading takes no lock and no memory.

use std::ops::Deref;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicPtr};
use std::{iter, ptr};

/// Entries are reused and never freed, so the list is as long as the most ever held at once.
pub(crate) struct Registry<T: 'static> {
    first: AtomicPtr<Node<T>>,
}

struct Node<T: 'static> {
    value: T,
    taken: AtomicBool,
    next: AtomicPtr<Node<T>>,
}

/// The sole right to fill one entry. Clear the entry before dropping this.
pub(crate) struct Entry<T: 'static>(&'static Node<T>);

impl<T: Default + Sync> Registry<T> {
    pub(crate) const fn new() -> Self {
        Self { first: AtomicPtr::new(ptr::null_mut()) }
    }

    pub(crate) fn take(&self) -> Entry<T> {
        let claim = |node: &&Node<T>| !node.taken.load(SeqCst) && !node.taken.swap(true, SeqCst);
        Entry(self.nodes().find(claim).unwrap_or_else(|| self.grow()))
    }

    /// Every entry, in use or not.
    pub(crate) fn iter(&self) -> impl Iterator<Item = &'static T> {
        self.nodes().map(|node| &node.value)
    }

    fn grow(&self) -> &'static Node<T> {
        let node = Node { value: T::default(), taken: true.into(), next: AtomicPtr::default() };
        let node: &'static Node<T> = Box::leak(Box::new(node));
        self.first.update(SeqCst, SeqCst, |first| {
            node.next.store(first, SeqCst);
            ptr::from_ref(node).cast_mut()
        });
        node
    }

    #[allow(unsafe_code, reason = "a handler cannot take a lock")]
    fn nodes(&self) -> impl Iterator<Item = &'static Node<T>> {
        // SAFETY: a link is null, or points to a leaked node that is only ever shared.
        let follow = |link: &AtomicPtr<Node<T>>| unsafe { link.load(SeqCst).as_ref() };
        iter::successors(follow(&self.first), move |node| follow(&node.next))
    }
}

impl<T> Deref for Entry<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0.value
    }
}

impl<T> Drop for Entry<T> {
    fn drop(&mut self) {
        self.0.taken.store(false, SeqCst);
    }
}
