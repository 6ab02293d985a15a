// The strip chart as it follows a run: stored samples, and at their tip the latest statuses.

import { get, repeat } from "../api.js";
import { Strip } from "../chart/strip.js";
import { card, select } from "../dom.js";

/** Milliseconds after which the whole view is fetched again, as it was thinned meanwhile. */
const RENEW = 30e3;
/** Seconds by which each fetch overlaps the last. */
const OVERLAP = 2;
/** Statuses enough to bridge the time by which the record lags in a pause. */
const TIP = 250;

/**
 * The stretches of `old` from `first` up to `cut`, then those of `tail`.
 * @type {(old: Series, first: number, cut: number, tail: Series) => Series}
 */
function splice(old, first, cut, tail) {
  /** @type {<T>(kept: T[] | undefined, added: T[]) => T[]} */
  const join = (kept = [], added) => kept.slice(first, cut).concat(added);
  const seam = old.from_s[cut] ?? Infinity;
  const gaps = old.gaps.filter((index) => index > first && index <= cut);
  return {
    from_s: join(old.from_s, tail.from_s),
    to_s: join(old.to_s, tail.to_s),
    gaps: [...gaps, ...tail.gaps.map((index) => index + cut)].map((index) => index - first),
    channels: tail.channels.map((channel, index) => ({
      ...channel,
      min: join(old.channels[index]?.min, channel.min),
      max: join(old.channels[index]?.max, channel.max),
    })),
    pauses: [
      ...old.pauses.filter(
        (pause) => pause[1] < seam && !tail.pauses.some((p) => p[0] === pause[0]),
      ),
      ...tail.pauses,
    ],
    events: [...old.events.filter((event) => event.time_s < seam), ...tail.events],
    duration_s: tail.duration_s,
  };
}

/** @type {(stored: Series, statuses: Status[]) => Series} */
function withTip(stored, statuses) {
  const end = stored.to_s.at(-1) ?? -1;
  const tip = statuses.filter((status) => (status.run?.duration_s ?? 0) > end);
  const times = tip.map((status) => status.run?.duration_s ?? 0);
  const channels = stored.channels.map((channel) => {
    const name = channel.name.replace(/_set$/, "");
    const values = tip.map(({ channels }) => {
      const reading = channels.find((reading) => reading.name === name);
      return (name === channel.name ? reading?.value : reading?.setpoint) ?? null;
    });
    return { ...channel, min: values, max: values };
  });
  const gaps = [...times.keys()].filter((i) => (times[i] ?? 0) - (times[i - 1] ?? end) > 2);
  const paused = tip.at(-1)?.run?.state === "paused";
  /** @type {(pause: Span) => Span} */
  const prolong = ([from, to]) => [
    from,
    paused && to >= stored.duration_s ? (times.at(-1) ?? to) : to,
  ];
  const tail = { ...stored, from_s: times, to_s: times, gaps, channels, events: [] };
  return splice(stored, 0, stored.from_s.length, { ...tail, pauses: stored.pauses.map(prolong) });
}

/** @type {(signal: AbortSignal) => Panel} */
export function recorder(signal) {
  const strip = new Strip();
  strip.empty = "The chart begins with the first run.";

  const choices = /** @type {[string, string][]} */ ([
    ["30", "Last 30 s"],
    ["300", "Last 5 min"],
    ["3600", "Last hour"],
    ["43200", "Last 12 h"],
    ["Infinity", "Whole run"],
  ]);
  const span = select(choices, { "aria-label": "Time shown" });
  /** @type {Status | undefined} */
  let latest;
  /** @type {Status[]} */
  let statuses = [];
  /** @type {{ key: string, run: number, at: number, series: Series } | undefined} */
  let stored;

  /** @type {(run: Run) => Span} */
  const view = ({ duration_s: now }) => {
    const width = Math.min(+span.value, latest?.progress ? Math.max(30, now) : Math.max(1, now));
    return [Math.max(0, now - width), Math.max(now, width)];
  };
  /** @type {() => void} */
  const draw = () => {
    const run = latest?.run ?? undefined;
    const series = stored?.run === run?.run ? stored?.series : undefined;
    if (run) strip.empty = "Fetching the record…";
    strip.show(run, series && withTip(series, statuses), run ? view(run) : [0, 30]);
  };
  void repeat(signal, 400, async () => {
    const run = latest?.run;
    if (!latest || !run) return;
    const [from, to] = view(run);
    const key = [run.run, run.state, span.value, strip.buckets, latest.alarms.length].join();
    const path = `runs/${run.run}/series`;
    const old = stored?.key === key && performance.now() - stored.at < RENEW ? stored : undefined;
    const width = (to - from) / strip.buckets;
    if (!old?.series.from_s.length) {
      /** @type {Series} */
      const series = await get(path, { from, buckets: strip.buckets }, signal);
      stored = { key, run: run.run, at: performance.now(), series };
    } else if (
      run.duration_s - old.series.duration_s >
      (latest.progress ? Math.min(width, 10) : 0)
    ) {
      const { from_s, to_s, duration_s } = old.series;
      const cut = to_s.findIndex(
        (time) => time >= Math.min(duration_s, to_s.at(-1) ?? 0) - OVERLAP,
      );
      const first = Math.min(cut, Math.max(0, to_s.findIndex((time) => time >= from) - 1));
      const seam = from_s[cut] ?? from;
      const buckets = Math.ceil((run.duration_s + 1 - seam) / width);
      old.series = splice(old.series, first, cut, await get(path, { from: seam, buckets }, signal));
    } else return;
    draw();
  });
  span.addEventListener("change", draw);

  /** @type {(status: Status) => void} */
  const update = (status) => {
    const changed =
      !latest || !latest.progress !== !status.progress || latest.run?.run !== status.run?.run;
    if (changed) span.value = status.progress ? "300" : "Infinity";
    // In a fast replay, statuses lie too far apart to be joined.
    const close = status.progress && (status.replay?.speed ?? 1) <= 1;
    statuses = close ? [...(changed ? [] : statuses.slice(-TIP)), status] : [];
    latest = status;
    if (changed || status.progress) draw();
  };
  const element = card("Strip chart", span, strip.element);
  element.classList.add("recorder");
  return { element, update };
}
