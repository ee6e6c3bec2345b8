//! Pools whose items come from a pool of the user's own.

#[cfg(feature = "bb8-0_9")]
pub mod bb8_0_9;
#[cfg(feature = "deadpool-0_13")]
mod deadpool_0_13;
#[cfg(feature = "sqlx-0_9")]
mod sqlx_0_9;

/// What makes, checks and replaces the items of a `pool Conn from S`.
///
/// rao decides which hold may go, and then asks the source for an item. It never has more out than
/// [`size`](Self::size), so as long as rao is its only user the source never waits for one to come back.
///
/// ```
/// struct Numbers;
///
/// impl rao::Source for Numbers {
///     type Item = u32;
///     type Error = std::io::Error;
///
///     fn size(&self) -> usize { 4 }
///     async fn take(&self) -> std::io::Result<u32> { Ok(7) }
///     fn discard(&self, _: u32) {}
/// }
///
/// rao::rao! {
///     workflow Lottery {
///         pool Number from Numbers;
///         op read(number: &Number) -> u32 { *number }
///         actor Drum {
///             owns Number^1..;
///             pub fn draw() -> std::io::Result<u32> { with number = hold Number? { Ok(read(&number)) } }
///         }
///     }
/// }
///
/// let lottery = Lottery::builder(LotteryParts { drum_number: Numbers }).start()?;
/// assert_eq!(lottery.drum().draw().wait()??, 7);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Source: Send + Sync + 'static {
    /// What a block borrows. Dropping it gives it back.
    type Item: Send + 'static;
    /// What the `?` of the hold passes on.
    type Error: Send + 'static;

    /// How many items may be out at once. `start` checks it against `owns`.
    fn size(&self) -> usize;

    /// Gets an item. The future is dropped if its code is cut short.
    fn take(&self) -> impl Future<Output = Result<Self::Item, Self::Error>> + Send;

    /// Takes an item whose block panicked or was cut short. It must never be used again.
    fn discard(&self, item: Self::Item);
}
