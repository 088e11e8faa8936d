//! The constants of `mpi.h`, without their `MPI_` prefix.

macro_rules! constants {
    ($list:ident: $($name:ident = $value:expr),* $(,)?) => {
        $(pub(crate) const $name: i32 = $value;)*
        pub(crate) const $list: &[(&str, i32)] = &[$((stringify!($name), $name)),*];
    };
}

/// What a call returns to the program's runtime when the rank must stop.
pub(crate) const LEAVE: i32 = i32::MIN;

constants! { ERRORS:
    SUCCESS = 0, ERR_BUFFER = 1, ERR_COUNT = 2, ERR_TYPE = 3, ERR_TAG = 4, ERR_COMM = 5,
    ERR_RANK = 6, ERR_ROOT = 7, ERR_GROUP = 8, ERR_OP = 9, ERR_TOPOLOGY = 10, ERR_DIMS = 11,
    ERR_ARG = 12, ERR_UNKNOWN = 13, ERR_TRUNCATE = 14, ERR_OTHER = 15, ERR_INTERN = 16,
    ERR_IN_STATUS = 17, ERR_PENDING = 18, ERR_REQUEST = 19, ERR_KEYVAL = 20, ERR_NO_MEM = 21,
    ERR_INFO = 22, ERR_INFO_KEY = 23, ERR_INFO_VALUE = 24, ERR_INFO_NOKEY = 25,
    ERR_UNSUPPORTED_OPERATION = 26, ERR_LASTCODE = 27,
}

constants! { OPERATIONS:
    OP_NULL = 0, MAX = 1, MIN = 2, SUM = 3, PROD = 4, LAND = 5, BAND = 6, LOR = 7, BOR = 8,
    LXOR = 9, BXOR = 10, MINLOC = 11, MAXLOC = 12, REPLACE = 13, NO_OP = 14,
}

constants! { OTHERS:
    COMM_NULL = 0, COMM_WORLD = 1, COMM_SELF = 2, GROUP_NULL = 0, GROUP_EMPTY = 1,
    DATATYPE_NULL = 0, REQUEST_NULL = 0, MESSAGE_NULL = 0, MESSAGE_NO_PROC = -1, WIN_NULL = 0,
    INFO_NULL = 0, INFO_ENV = 1,
    ERRHANDLER_NULL = 0, ERRORS_ARE_FATAL = 1, ERRORS_RETURN = 2, ERRORS_ABORT = 3,
    PROC_NULL = -1, ANY_SOURCE = -2, ROOT = -3, ANY_TAG = -1, UNDEFINED = -32766,
    IDENT = 0, CONGRUENT = 1, SIMILAR = 2, UNEQUAL = 3, GRAPH = 1, CART = 2, DIST_GRAPH = 3,
    KEYVAL_INVALID = 0, TAG_UB = 1, HOST = 2, IO = 3, WTIME_IS_GLOBAL = 4, UNIVERSE_SIZE = 5,
    LASTUSEDCODE = 6, APPNUM = 7,
    THREAD_SINGLE = 0, THREAD_FUNNELED = 1, THREAD_SERIALIZED = 2, THREAD_MULTIPLE = 3,
    MAX_PROCESSOR_NAME = 256, MAX_ERROR_STRING = 512, MAX_OBJECT_NAME = 128, MAX_INFO_KEY = 255,
    MAX_INFO_VAL = 1024, MAX_LIBRARY_VERSION_STRING = 256, BSEND_OVERHEAD = 64,
    COMM_TYPE_SHARED = 1, ORDER_C = 56, ORDER_FORTRAN = 57,
    DISTRIBUTE_BLOCK = 121, DISTRIBUTE_CYCLIC = 122, DISTRIBUTE_NONE = 123,
    DISTRIBUTE_DFLT_DARG = -49767, TYPECLASS_REAL = 1, TYPECLASS_INTEGER = 2, TYPECLASS_COMPLEX = 3,
    COMBINER_NAMED = 1, COMBINER_DUP = 2, COMBINER_CONTIGUOUS = 3, COMBINER_VECTOR = 4,
    COMBINER_HVECTOR = 5, COMBINER_INDEXED = 6, COMBINER_HINDEXED = 7, COMBINER_INDEXED_BLOCK = 8,
    COMBINER_HINDEXED_BLOCK = 9, COMBINER_STRUCT = 10, COMBINER_SUBARRAY = 11,
    COMBINER_DARRAY = 12, COMBINER_RESIZED = 13, COMBINER_HVECTOR_INTEGER = 14,
    COMBINER_HINDEXED_INTEGER = 15, COMBINER_STRUCT_INTEGER = 16, COMBINER_F90_REAL = 17,
    COMBINER_F90_COMPLEX = 18, COMBINER_F90_INTEGER = 19,
}

pub(crate) fn name_in(list: &[(&str, i32)], value: i32) -> String {
    let found = list.iter().find(|constant| constant.1 == value);
    found.map_or_else(|| format!("code {value}"), |(name, _)| format!("MPI_{name}"))
}
