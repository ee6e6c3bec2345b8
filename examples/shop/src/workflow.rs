//! Who may hold what, and when. A purchase is admitted once an item is reserved for it, and has a connection only
//! while it pays.

use sqlx::SqlitePool;

use crate::db::{self, Order, Serial, Unpaid};

rao::rao! {
    /// Sells one product, paid for by gift card.
    pub workflow Shop {
        pool Conn from SqlitePool;
        #[must_use] resource Item<Bounded> = Serial;

        async op charge(conn: &mut Conn, item: &Item, card: String) -> Result<Order, Unpaid> {
            db::charge(conn, item, &card).await
        }
        op ship(item: Item) { tracing::info!(?item, "shipped") }
        async op receive(conn: &mut Conn) -> Result<Item, sqlx::Error> { db::add_item(conn).await }
        async op list(conn: &mut Conn) -> sqlx::Result<Vec<Order>> { db::orders(conn).await }

        actor Db { owns Conn^2..; }
        actor Shelf { owns Item^0..; }

        actor Sales {
            /// Sells an item. Only at run time is it known whether one is left.
            #[check_at_admission(Shelf.Item)]
            pub fn buy(card: String) -> Result<Order, Unpaid> {
                let item = hold Shelf.Item;
                match self!pay(&item, card).await {
                    Ok(order) => { ship(item); Ok(order) }
                    // The compensation: forget it, and the build fails.
                    Err(why) => { release item to Shelf; Err(why) }
                }
            }

            fn pay(item: &Item, card: String) -> Result<Order, Unpaid> {
                with conn = hold Db.Conn? { charge(&mut conn, item, card) }
            }
        }

        actor Office {
            /// Puts a new item on sale.
            pub fn restock() -> sqlx::Result<()> {
                with conn = hold Db.Conn? { release receive(&mut conn)? to Shelf; }
                Ok(())
            }

            /// Every order so far, oldest first.
            pub fn orders() -> sqlx::Result<Vec<Order>> {
                with conn = hold Db.Conn? { list(&mut conn) }
            }
        }
    }
}
