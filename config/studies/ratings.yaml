format: 1
title: Six ratings with few categories, simulated
simulated: true
description: >-
  Thirty people answer five prompts a day for eight days. Four items have five categories and
  one of those a strong floor; the others have two and three. The data are simulated from the ordinal
  model, with invented values: standardised loadings of 0.85, 0.8 and 0.75, carry-overs of 0.6
  and 0.5, 0.1 from energy to distress and -0.2 back, and an innovation correlation of -0.3.
data: ../../data/raw/simulated-ratings.csv
person: person
time: {day: day, beep: beep, hours_between_beeps: 3}
models:
  two:
    kind: ordinal_factor
    factors: {distress: [tense, sad, angry], energy: [alert, active, eager]}
