format: 1
title: Ambulatory blood pressure in five patients
description: >-
  Five patients wore a cuff for a day, twice. The recordings begin at any hour, so the drift
  switches by the clock, at bedtime and at waking. Each person has her own intercepts.
  With five people this is a demonstration, not a clinical result.
credit: >-
  The HYPNOS sample in the R package bp (Schwenck and Gaynanova). Licence GPL-3. Save its data set
  bp_hypnos as CSV under the name hypnos-blood-pressure.csv, in data/raw.
data: {file: ../../data/raw/hypnos-blood-pressure.csv, optional: true}
person: ID
time: {column: DATE.TIME, unit: hours}
series: [VISIT]
labels: {SYST: systolic, DIAST: diastolic, HR: heart rate}
models:
  clock:
    kind: latent_sde
    factors: {pressure: [SYST, DIAST, HR]}
    drift: day_night
    resolutions: [1, 2, 3, 4]
    sweeps: 30000
