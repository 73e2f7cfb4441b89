use std::collections::VecDeque;

use loom::sync::Arc;
use loom::thread;

use crate::explore;
use crate::mailbox::mailbox;

#[test]
fn items_arrive_once_and_in_order_through_a_full_ring() {
    explore(3, || {
        let (mut sender, mut receiver) = mailbox(2);
        let producer = thread::spawn(move || {
            let mut outbox = VecDeque::from([1]);
            sender.post(&mut outbox);
            outbox.extend([2, 3, 4, 5]);
            while !outbox.is_empty() {
                sender.post(&mut outbox);
                thread::yield_now();
            }
        });
        let mut inbox = Vec::new();
        while inbox.len() < 5 {
            receiver.take(&mut inbox);
            thread::yield_now();
        }
        producer.join().unwrap();
        receiver.take(&mut inbox);
        assert_eq!(inbox, [1, 2, 3, 4, 5]);
    });
}

#[test]
fn items_left_in_the_ring_are_dropped_once() {
    explore(3, || {
        let item = Arc::new(());
        let (mut sender, mut receiver) = mailbox(2);
        let mut outbox = VecDeque::from([item.clone(), item.clone(), item.clone()]);
        let producer = thread::spawn(move || (0..2).for_each(|_| sender.post(&mut outbox)));
        receiver.take(&mut Vec::new());
        drop(receiver);
        producer.join().unwrap();
        assert_eq!(Arc::strong_count(&item), 1);
    });
}
