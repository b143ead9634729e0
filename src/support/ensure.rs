//! The one statement that structural checkers are written with.

/// Returns the message as damage unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($message:tt)+) => {{
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::Damaged(format!($($message)+)));
        }
    }};
}
pub(crate) use ensure;
