/* Hides constructors and destructors from the loader: each rank runs them on its own globals. */
SECTIONS {
  .gridloom : ALIGN(8) {
    HIDDEN(gridloom_constructors = .);
    KEEP(*(SORT_BY_INIT_PRIORITY(.init_array.*)))
    KEEP(*(EXCLUDE_FILE(*crtbegin*.o) .init_array))
    HIDDEN(gridloom_constructors_end = .);
    HIDDEN(gridloom_destructors = .);
    KEEP(*(SORT_BY_INIT_PRIORITY(.fini_array.*)))
    KEEP(*(EXCLUDE_FILE(*crtbegin*.o) .fini_array))
    HIDDEN(gridloom_destructors_end = .);
  }
} INSERT BEFORE .data;
