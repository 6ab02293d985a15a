// What the API answers, as far as the page reads it. /api/v1/openapi.json has the whole.

type Outcome = "completed" | "fractured" | "stopped" | "tripped" | "interrupted";
type Bits = Record<string, boolean | null | undefined>;
type Texts = Record<string, string>;
/** From and to, in seconds into a run. */
type Span = [number, number];

interface Run {
  run: number;
  state: "running" | "paused" | "interrupted" | "finished";
  outcome: Outcome | null;
  cause: string | null;
  message: string | null;
  cycles: number;
  valid_cycles: number;
  samples: number;
  duration_s: number;
  paused_s: number;
  lost_s: number;
  simulated: boolean;
  origin: "programme" | "recorded" | "imported";
  started_utc: string;
  programme: string;
  specimen: string;
  operator: string;
}

interface Plottable {
  name: string;
  label: string;
  unit: string;
}

interface RunDetails extends Run {
  channels: Plottable[];
  measures: Plottable[];
  fracture_s: number | null;
  timed: boolean;
  programme_text: string | null;
  parameters: Texts;
}

interface RunEvent {
  time_s: number;
  utc: string;
  kind: string;
  cause: string | null;
  message: string;
  operator: string | null;
}

interface Progress {
  activity: string;
  text: string;
  pause: string | null;
  step: string | null;
  steps: number;
  cycle: number;
  planned_cycles: number;
  planned_s: number;
  remaining_s: number | null;
}

interface Reading {
  name: string;
  unit: string;
  value: number | null;
  setpoint: number | null;
}

interface Status {
  utc: string;
  rig: string;
  simulated: boolean;
  listening: boolean;
  replay: { of: string; speed: number; time_s: number; ended: boolean } | null;
  run: Run | null;
  progress: Progress | null;
  finish_utc: string | null;
  auto_resume: boolean;
  link: { connected: boolean; problems: string[] };
  mode: string | null;
  channels: Reading[];
  flags: Bits;
  outputs: Bits;
  alarms: (RunEvent & { run: number | null })[];
  storage: { free_bytes: number | null; failure: string | null };
}

interface Mount {
  name: string;
  force: number | null;
  torque: number | null;
  flags: Record<string, boolean>;
}

interface Rig {
  name: string;
  axes: string[];
  channels: { name: string; unit: string; min: number | null; max: number | null }[];
  mounts: Mount[];
  flags: string[];
  outputs: string[];
}

interface Rights {
  operator: string | null;
  view: boolean;
  command: boolean;
  operators_exist: boolean;
  version: string;
}

interface Extremes extends Plottable {
  resolution: number;
  min: (number | null)[];
  max: (number | null)[];
}

interface Series {
  from_s: number[];
  to_s: number[];
  gaps: number[];
  channels: Extremes[];
  pauses: Span[];
  events: RunEvent[];
  duration_s: number;
}

interface Curve extends Plottable {
  points: ([number, number] | null)[];
  /** Set by the page, for the older part of a curve. */
  faint?: boolean;
}

interface Plot {
  x: Plottable;
  curves: Curve[];
  to_s: number;
}

interface Listed {
  file: string;
  name: string | null;
  duration_s: number | null;
  cycles: number | null;
  parameters: Texts;
  specimen: Texts;
  error: string | null;
}

interface Choice {
  programme?: string;
  parameters?: Texts;
  form?: Record<string, unknown>;
  digest?: string;
}

interface Checked {
  name: string;
  duration_s: number;
  cycles: number;
  warnings: string[];
  steps: { number: string; text: string; duration_s: number }[];
  finish_utc: string;
  disk_needed_bytes: number;
  disk_free_bytes: number | null;
  rehearsal: { outcome: Outcome | null; message: string; shortened: boolean; duration_s: number };
  specimen_id: string;
  mount: string | null;
  figures: { title: string; rows: [string, string][] }[];
  curves: Curve[];
  text: string;
  digest: string;
}

/** A part of the page that follows the daemon's status. */
interface Panel {
  element: Element;
  update: (status: Status) => void;
}

/** What fills the page below its header. Its work ends when `signal` is aborted. */
type View = (rig: Rig, signal: AbortSignal, argument: string) => Panel | Promise<Panel>;
