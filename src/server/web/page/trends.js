// What the page has seen of each space in the last minutes. The server keeps only running counts.

const SPAN = 5 * 60_000;
const RATE_SPAN = 3_000;
const MOST_SPACES = 500;

const samplesBySpace = new Map(); // the one seen last is last

export function record(space, now) {
  const name = `${space.db} ${space.space}`;
  const samples = (samplesBySpace.get(name) ?? []).filter(
    (sample) => sample.now >= now - SPAN && sample.now < now,
  );
  const { entries, oldest, writes, completions, attempts, deadLetters } = space;
  samples.push({ now, entries, oldest, writes, completions, attempts, deadLetters });
  samplesBySpace.delete(name);
  samplesBySpace.set(name, samples);
  if (samplesBySpace.size > MOST_SPACES) samplesBySpace.delete(samplesBySpace.keys().next().value);
  return samples;
}

export function levels(samples, gauge) {
  return samples.map((sample) => [sample.now, sample[gauge]]);
}

// For each second. A count starts again when its space is made anew, or the server restarts.
export function rates(samples, counter) {
  let first = 0;
  return samples.slice(1).map((sample, previous) => {
    while (first < previous && samples[first + 1].now <= sample.now - RATE_SPAN) first++;
    const growth = Math.max(0, sample[counter] - samples[first][counter]);
    return [sample.now, (growth * 1000) / (sample.now - samples[first].now)];
  });
}

export function latest(points) {
  return points.at(-1)?.[1];
}
