rao::rao! {
    workflow W {
        pool Byte;

        actor A { owns Byte^(64 * 1024); }
        actor B { owns Byte^1 << 16; }
        actor C {
            owns Byte^65_536;
            pub fn bare() { with _memory = hold 64 * 1024 Byte { } }

            // This is right.
            pub fn in_parentheses() { with _memory = hold (64 * 1024) Byte { } }
        }
    }
}

fn main() {}
