format: 1
title: Ambulatory blood pressure, simulated
simulated: true
description: >-
  The study of Lu et al. is not at hand. These data are simulated from our reconstruction of their
  dual OU model, with invented values: 30 people, about 50 readings in the 24 hours from bedtime,
  a level of 112 at night and 134 by day, and a switch after 9 hours. Treatment lowers the levels
  by 7 and 4, a year of age raises them by 0.4 and 0.2, and ψ is 64.
data: ../../data/raw/simulated-pressure.csv
person: person
time: {column: hours, unit: hours}
labels: {heart_rate: heart rate}
models:
  dual:
    kind: latent_sde
    factors: {pressure: [systolic, diastolic, heart_rate]}
    drift: dual_ou
    intercepts: none  # as in the paper
    covariates: [age, treated]
    resolutions: [0, 1, 2]
    sweeps: 20000
