format: 1
title: Six types of emotion dynamics, simulated
simulated: true
description: >-
  The study of Ernst et al. is not public. These data are simulated with its design (410 people,
  eight emotions from 0 to 100, three prompts a day for 31 days) from six classes with lag three,
  whose levels and dynamics are invented. The people's scores, age and sex are drawn from the
  paper's Tables 1 and 2, so a likeness to those tables shows only that the classes were found.
  The search is the paper's, with nights and missed prompts imputed; that blurs the longer lags.
data: ../../data/raw/simulated-types.csv
person: person
time: {day: day, beep: beep, hours_between_beeps: 6}
labels: {panas_pa: PANAS positive affect, panas_na: PANAS negative affect, true_class: true class}
models:
  paper:
    kind: latent_class_var
    items: [relaxed, content, enthusiastic, cheerful, gloomy, tired, anxious, irritable]
    time_of_day: true
    classes: [3, 4, 5, 6]
    lags: [1, 2, 3]
    nights: impute
    missed: impute
    describe: [depression, anxiety, panas_pa, panas_na, age, sex, true_class]
    categorical: [true_class]
