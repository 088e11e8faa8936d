// What a report holds, as src/document.rs writes it, and what the viewer makes of it.

interface Cell {
  name: string;
  zone: number;
  count: number;
  capacity: number;
  is_fatpipe: boolean;
  twin: number | null;
}

interface Series {
  place: number;
  part: number;
  total: number;
  first: number;
  shape: number[];
}

type Span = [start: number, end: number, state: number, category: number, task: number | null];
type Arrow = [start: number, end: number, from: number, to: number, bytes: number];

interface Busiest {
  name: string;
  amount: number;
  capacity: number;
}

interface Run {
  title: string;
  end: number;
  bin_width: number;
  bins: number;
  categories: string[];
  zones: { name: string; parent: number | null }[];
  hosts: Cell[];
  links: Cell[];
  edges: [number, number][];
  host_use: Series[];
  link_use: Series[];
  cells_per_band: number;
  states: Series[];
  gantt: {
    processes: number;
    stand_ins: number;
    lanes: { name: string; host: number; spans: Span[] }[];
    arrows: Arrow[];
    tasks: string[];
    exact_until: number | null;
  };
  variables: { name: string; means: number[] }[];
  messages: number;
  bytes: number;
  busiest_hosts: Busiest[];
  busiest_links: Busiest[];
  occupied: { name: string; disk: string | null; seconds: number }[];
  mishaps: { failure: string | null; host_outages: number; cut_transfers: number };
}

/** From one date to another, in seconds. */
type Slice = [number, number];

/** A run within the slice. Tables are by place, then by category or state. */
interface Reading {
  run: Run;
  slice: Slice;
  /** How much of the slice the run covers. */
  seconds: number;
  isWhole: boolean;
  flops: number[][];
  bytes: number[][];
  states: number[][];
  /** By category. */
  colours: string[];
}

interface Box {
  x: number;
  y: number;
  width: number;
  height: number;
}

interface Point {
  x: number;
  y: number;
}

/** What a view may ask of the page. */
interface Page {
  end: number;
  setSlice(slice: Slice): void;
  redraw(): void;
}

/** A view keeps its own state between drawings. */
type View = (reading: Reading, width: number, controls: HTMLElement) => SVGElement;

interface Tile {
  name: string;
  flops: number[];
  capacity: number;
  children: Tile[];
  /** Set for a zone. */
  zone?: number;
}

interface GraphNode extends Point {
  kind: "host" | "link" | "hub";
  name: string;
  zone: number;
  cells: number[];
  /** The zone that it stands for. */
  folded?: number;
  neighbours: Set<GraphNode>;
}
