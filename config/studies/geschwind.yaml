format: 1
title: Mood in two periods of a trial
description: >-
  Adults answered ten prompts a day on seven-point scales, in two periods. Day numbers restart
  in the second period, so each period is a series of its own. The file has no clock times;
  beeps are taken to be 90 minutes apart.
credit: >-
  Geschwind et al., doi:10.1037/a0024595, released with Bringmann et al.,
  doi:10.1371/journal.pone.0060188. Licence CC BY-NC 4.0.
data:
  url: https://raw.githubusercontent.com/jmbh/EmotionTimeSeries/98043b51a350d4b72152d7c77f4fb44d4821368d/DataFromAuthors/Bringmann2013/pone.0060188.s004.txt
  sha256: 5202e62c4e0a9db9451e35de74c579a87f18bbf6cea8ad18bd2f252355af3405
person: subjno
time: {day: dayno, beep: beepno, hours_between_beeps: 1.5}
series: [st_period]
labels:
  opgewkt_: cheerful
  ontspann: relaxed
  pieker: worried
  angstig_: fearful
  somber__: sad
  positive: positive affect
  negative: negative affect
models:
  one:
    kind: ou_factor
    factors:
      mood: [opgewkt_, ontspann, somber__, pieker, angstig_]
  two:
    kind: ou_factor
    factors: &two
      positive: [opgewkt_, ontspann]
      negative: [somber__, pieker, angstig_]
  relaxed:
    kind: ou_factor
    factors: *two
    intercepts: factor
    diffusion: full
  parts:
    # Each factor has a momentary and a slow part too, as `ildyn init` drafts it.
    kind: ou_factor
    factors: *two
    intercepts: factor
    diffusion: full
    momentary: true
    slow: true
  ordinal:
    kind: ordinal_factor
    factors: *two
