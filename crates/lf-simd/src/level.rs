use std::cell::Cell;
use std::fmt;

#[cfg(target_arch = "x86_64")]
use pulp::x86::{V3, V4};

/// An instruction set that the kernels are compiled for.
///
/// The best one that the processor has is used, unless the environment variable `LFLOCK_SIMD`
/// names a lesser one: `portable` or `avx2`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Level {
    /// 4 lanes, in plain code that compiles to the vectors of any processor.
    Portable,
    /// 8 lanes, with fused multiply-add.
    Avx2,
    /// 16 lanes.
    Avx512,
}

/// A level, with the proof that this processor has it.
#[derive(Debug, Clone, Copy)]
#[allow(missing_docs)]
pub enum Backend {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(V3),
    #[cfg(target_arch = "x86_64")]
    Avx512(V4),
}

/// The token of [`Level::Portable`].
pub use pulp::Scalar128b as Portable;

thread_local! {
    static BACKEND: Cell<Option<Backend>> = const { Cell::new(None) };
}

/// The backend of this thread.
#[inline]
pub fn backend() -> Backend {
    BACKEND.get().unwrap_or_else(detect)
}

#[cold]
fn detect() -> Backend {
    let wanted = std::env::var("LFLOCK_SIMD").unwrap_or_default();
    let named = Level::available().find(|level| level.to_string() == wanted);
    let chosen = named
        .or(Level::available().last())
        .and_then(Level::backend)
        .unwrap_or(Backend::Portable);
    BACKEND.set(Some(chosen));
    chosen
}

/// Runs `work`, compiled for this thread's level, so that its plain loops use the widest vectors.
///
/// That holds for what is inlined into it, so mark the closure `#[inline(always)]`.
#[inline(always)]
pub fn widest<T>(work: impl FnOnce() -> T) -> T {
    match backend() {
        Backend::Portable => work(),
        #[cfg(target_arch = "x86_64")]
        Backend::Avx2(simd) => simd.vectorize(work),
        #[cfg(target_arch = "x86_64")]
        Backend::Avx512(simd) => simd.vectorize(work),
    }
}

impl Level {
    /// The levels that this processor has, slowest first.
    pub fn available() -> impl Iterator<Item = Level> {
        [Self::Portable, Self::Avx2, Self::Avx512]
            .into_iter()
            .filter(|level| level.backend().is_some())
    }

    /// The level in use on this thread.
    pub fn current() -> Level {
        match backend() {
            Backend::Portable => Self::Portable,
            #[cfg(target_arch = "x86_64")]
            Backend::Avx2(_) => Self::Avx2,
            #[cfg(target_arch = "x86_64")]
            Backend::Avx512(_) => Self::Avx512,
        }
    }

    /// Runs `work` at this level on this thread, or gives `None` if the processor lacks it.
    pub fn force<T>(self, work: impl FnOnce() -> T) -> Option<T> {
        struct Restore(Option<Backend>);
        impl Drop for Restore {
            fn drop(&mut self) {
                BACKEND.set(self.0);
            }
        }
        let _restore = Restore(BACKEND.replace(Some(self.backend()?)));
        Some(work())
    }

    fn backend(self) -> Option<Backend> {
        match self {
            Self::Portable => Some(Backend::Portable),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 => V3::try_new().map(Backend::Avx2),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512 => V4::try_new().map(Backend::Avx512),
            #[cfg(not(target_arch = "x86_64"))]
            _ => None,
        }
    }
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Portable => "portable",
            Self::Avx2 => "avx2",
            Self::Avx512 => "avx512",
        })
    }
}

/// Defines a function whose body is compiled once for each [`Level`].
///
/// Its first parameter names the instruction set's token, of type `S`; callers leave it out.
/// Whatever the body calls with vectors must be `#[inline(always)]`, which rules out closures.
#[doc(hidden)]
#[macro_export]
macro_rules! kernel {
    ($(#[$meta:meta])* $vis:vis fn $name:ident($simd:ident: $S:ident, $($arg:ident: $type:ty),* $(,)?) $(-> $output:ty)? $body:block) => {
        $(#[$meta])*
        $vis fn $name($($arg: $type),*) $(-> $output)? {
            #[inline(always)]
            #[allow(clippy::too_many_arguments)]
            fn body<$S: $crate::Simd>($simd: $S, $($arg: $type),*) $(-> $output)? $body

            // A closure would do, but a large one is not inlined, and so loses the instruction set.
            struct Call<T>(T);
            impl $crate::pulp::WithSimd for Call<($($type,)*)> {
                #[allow(unused_parens)]
                type Output = ($($output)?);
                #[inline(always)]
                fn with_simd<$S: $crate::Simd>(self, simd: $S) -> Self::Output {
                    let ($($arg,)*) = self.0;
                    body(simd, $($arg),*)
                }
            }

            let call = Call(($($arg,)*));
            match $crate::backend() {
                $crate::Backend::Portable => $crate::Simd::vectorize($crate::Portable, call),
                #[cfg(target_arch = "x86_64")]
                $crate::Backend::Avx2(simd) => $crate::Simd::vectorize(simd, call),
                #[cfg(target_arch = "x86_64")]
                $crate::Backend::Avx512(simd) => $crate::Simd::vectorize(simd, call),
            }
        }
    };
}
