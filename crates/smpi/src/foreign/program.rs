//! Loading a program, and calling into it.

use std::ffi::{CStr, CString, OsString, c_char, c_int, c_void};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use gridloom_text::{Diagnostic, Location};

use super::folding::Folds;
use super::globals::Globals;
use super::{In, Out, crash};
use crate::api;
use crate::error::{Fail, Outcome};

type Main = unsafe extern "C" fn(*const usize, *const c_void, c_int, *mut *mut c_char) -> c_int;
type Callback = unsafe extern "C" fn(usize, *mut usize) -> c_int;
type ReduceLong = unsafe extern "C" fn(*const u8, *mut u8, c_int, c_int);

/// A program built by [`Compiler`](crate::Compiler). It serves one job at a time, and each starts
/// with fresh globals.
///
/// It runs inside this process, with all its rights, and stays loaded until the process ends.
#[derive(Debug)]
pub struct Program(pub(crate) Arc<Image>);

impl Program {
    /// Loads the file, and runs none of its code yet.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Diagnostic> {
        Image::load(path.as_ref()).map(|image| Self(Arc::new(image)))
    }

    /// Whether no job is using it.
    #[doc(hidden)]
    pub fn is_free(&self) -> bool {
        Arc::strong_count(&self.0) == 1
    }

    /// Whether it names a function for which the C library keeps one state for all threads, such as
    /// `getopt`. Jobs of such programs must not run at the same time.
    #[doc(hidden)]
    pub fn uses_shared_state(&self) -> bool {
        self.reads_input()
            || self.names_any(&["getopt", "getopt_long", "setenv", "putenv", "chdir"])
    }

    /// Whether it names the standard input of C or C++, or a function that reads it.
    #[doc(hidden)]
    pub fn reads_input(&self) -> bool {
        self.names_any(&["stdin", "_scanf", "getchar", "_ZSt3cin"])
    }

    /// The linker stores a name within any other that ends with it.
    fn names_any(&self, names: &[&str]) -> bool {
        let file = std::fs::read(&self.0.path).unwrap_or_default();
        let is_named = |text: &[u8]| names.iter().any(|name| text.ends_with(name.as_bytes()));
        // The names of versions end the table of dynamic symbols, and debugging information follows.
        let symbols = file.split(|&byte| byte == 0).take_while(|text| !text.starts_with(b"GLIBC_"));
        symbols.into_iter().any(is_named)
    }
}

pub(crate) struct Image {
    path: PathBuf,
    main: Main,
    callback: Callback,
    reduce_long: ReduceLong,
    crash: crash::Handler,
    data: std::ops::Range<usize>,
    calls: Vec<usize>,
    globals: Mutex<Option<Globals>>,
    folds: Mutex<Folds>,
    /// Spares most programs a lock for each message.
    has_folded: AtomicBool,
}

fn open(path: &Path, flags: c_int) -> Result<*mut c_void, String> {
    let name = CString::new(path.as_os_str().as_bytes()).map_err(|error| error.to_string())?;
    // SAFETY: the name is a C string, and running this file is what the user asked for.
    let library = unsafe { libc::dlopen(name.as_ptr(), libc::RTLD_NOW | flags) };
    if !library.is_null() {
        return Ok(library);
    }
    // SAFETY: `dlerror` has no precondition.
    let cause =
        In::<u8>::to(unsafe { libc::dlerror() }.expose_provenance()).text().unwrap_or_default();
    Err(String::from_utf8_lossy(&cause).replace(&format!("{}: ", path.display()), ""))
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Image {
    fn load(path: &Path) -> Result<Self, Diagnostic> {
        static LOADING: Mutex<()> = Mutex::new(());
        let _alone = lock(&LOADING);
        let refusal = |cause: String| {
            Diagnostic::error(format!("cannot load the program: {cause}"))
                .at(Location::file(path))
                .help("build it with `gridloom mpicc`")
        };
        let failed = |error: io::Error| refusal(error.to_string());
        let mut file = path.canonicalize().map_err(failed)?;
        // The loader would hand back an earlier job's image, with its used globals.
        let folder = open(&file, libc::RTLD_NOLOAD)
            .is_ok()
            .then(tempfile::tempdir)
            .transpose()
            .map_err(failed)?;
        if let Some(folder) = &folder {
            file = folder.path().join("program");
            std::fs::copy(path, &file).map_err(failed)?;
        }
        let library = open(&file, 0).map_err(refusal)?;
        let symbol = |name: &CStr| {
            // SAFETY: the library is open and the name is a C string.
            let address = unsafe { libc::dlsym(library, name.as_ptr()) };
            (!address.is_null())
                .then_some(address)
                .ok_or_else(|| refusal("it is not an MPI program of Gridloom's".into()))
        };
        let interface = In::<u64>::to(symbol(c"gridloom_interface")?.expose_provenance()).get();
        if interface.ok() != Some(crate::compiler::interface()) {
            return Err(refusal("another version of Gridloom built it".into()));
        }
        let data = Out::<[usize; 2]>::to(symbol(c"gridloom_globals")?.expose_provenance())
            .get()
            .unwrap_or_default();
        let [main, callback, reduce_long, crash] = [
            symbol(c"gridloom_main")?,
            symbol(c"gridloom_callback")?,
            symbol(c"gridloom_reduce_long")?,
            symbol(c"gridloom_crash")?,
        ];
        Ok(Self {
            path: path.into(),
            // SAFETY: `runtime.c` defines it with this type, and the interface is this version's.
            main: unsafe { std::mem::transmute::<*mut c_void, Main>(main) },
            // SAFETY: as for `main`.
            callback: unsafe { std::mem::transmute::<*mut c_void, Callback>(callback) },
            // SAFETY: as for `main`.
            reduce_long: unsafe { std::mem::transmute::<*mut c_void, ReduceLong>(reduce_long) },
            // SAFETY: as for `main`.
            crash: unsafe { std::mem::transmute::<*mut c_void, crash::Handler>(crash) },
            data: data[0]..data[1],
            calls: api::calls().iter().map(|call| call.entry).collect(),
            globals: Mutex::default(),
            folds: Mutex::default(),
            has_folded: AtomicBool::new(false),
        })
    }

    pub(crate) fn make_globals(&self, ranks: usize) -> io::Result<()> {
        *lock(&self.folds) = Folds::default();
        lock(&self.globals).get_or_insert_with(|| Globals::new(self.data.clone())).renew(ranks)
    }

    pub(crate) fn switch_to(&self, rank: u32) {
        crash::watch(self.crash);
        lock(&self.globals).iter_mut().for_each(|globals| globals.switch_to(rank as usize));
    }

    /// Runs `main` as the current rank, and gives its exit status.
    pub(crate) fn run(&self, rank: &api::Rank, arguments: &[OsString]) -> i32 {
        let words =
            std::iter::once(self.path.as_os_str()).chain(arguments.iter().map(AsRef::as_ref));
        let mut words: Vec<_> = words.map(|word| [word.as_bytes(), b"\0"].concat()).collect();
        let mut argv: Vec<_> = words.iter_mut().map(|word| word.as_mut_ptr().cast()).collect();
        argv.push(std::ptr::null_mut());
        // SAFETY: the table, the rank and the arguments all outlive the call.
        unsafe {
            (self.main)(
                self.calls.as_ptr(),
                std::ptr::from_ref(rank).cast(),
                words.len() as c_int,
                argv.as_mut_ptr(),
            )
        }
    }

    /// Calls a function that the program gave, with up to six integers or pointers.
    pub(crate) fn call_back(&self, function: usize, arguments: &[usize]) -> Outcome<i32> {
        let mut words = [0; 6];
        words[..arguments.len()].copy_from_slice(arguments);
        // SAFETY: the function has the type that MPI asks for, and all its arguments go in registers.
        let has_returned = unsafe { (self.callback)(function, words.as_mut_ptr()) } != 0;
        if has_returned { Ok(words[0] as i32) } else { Err(Fail::Leave) }
    }

    /// Reduces one element of a predefined type that holds `long double`.
    pub(crate) fn reduce_long(&self, from: &[u8], into: &mut [u8], datatype: i32, op: i32) {
        // SAFETY: each slice is one packed element of that type.
        unsafe { (self.reduce_long)(from.as_ptr(), into.as_mut_ptr(), datatype, op) };
    }

    pub(crate) fn allocate_folded(&self, bytes: usize) -> io::Result<usize> {
        self.has_folded.store(true, Relaxed);
        lock(&self.folds).allocate(bytes)
    }

    pub(crate) fn free_folded(&self, start: usize) -> bool {
        lock(&self.folds).free(start)
    }

    pub(crate) fn is_folded(&self, address: usize) -> bool {
        self.has_folded.load(Relaxed) && lock(&self.folds).contains(address)
    }

    /// Whether an address means something else to each rank.
    pub(crate) fn is_global(&self, address: usize) -> bool {
        self.data.contains(&address)
    }
}

impl std::fmt::Debug for Image {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Image").field("path", &self.path).finish_non_exhaustive()
    }
}
