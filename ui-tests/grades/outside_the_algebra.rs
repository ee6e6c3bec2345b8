rao::rao! {
    pub workflow Example {
        grades Privacy = levels { private < public };
        grades Both = (Bounded, Privacy);
        resource Key<Linear>, Record<Privacy>, Page<Both>, Cup;
        op linear(key: Key^2);
        op level(record: Record^pubic);
        op bare(record: Record);
        op product(page: Page^2);
        op count(cup: Cup^many);
    }
}

fn main() {}
