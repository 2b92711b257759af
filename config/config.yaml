# Override any key with `--config`, as in `./run snakemake --cores 2 --config scale=paper`.

scale: quick
scales:
  smoke:
    draws: 200           # of the parametric bootstrap
    refits: 4            # data sets of the simulate-and-refit bootstrap
    recovery: 2          # this and the rest are replicates a condition, unless they say draws
    sparse_causes: 2
    selection: 1
    bayes: 1
    bayes_draws: 20      # of each of four chains, at first
    beyond: 2            # of the OU model's extensions; the group test gets twice as many
    structure: 1
    differ: 2            # of the OU model in which people differ
    answers: 1           # of ordinal, censored and counted answers
    artefact: 1          # of the links that a floor makes between a trait and the dynamics
    events: 1            # of inputs, a change and events
    var_coverage: 1
    types_or_degrees: {continuum: 1}  # a condition that is not named is left out
    class_recovery: 2
    ordinal_recovery: 1
    calibration: 2
    sde_people: [3]      # the sizes of study on which the SDE's algorithms are compared
    sde_algorithms: [collapsed]
    sde_draws: 100
  # These are the first replicates of the `paper` scale, and are checked against its stored run.
  quick:
    draws: 2000
    refits: 40
    recovery: 2
    sparse_causes: 2
    selection: 1
    bayes: 1
    bayes_draws: 500
    beyond: 2
    structure: 1
    differ: 2
    answers: 1
    artefact: 1
    events: 1
    var_coverage: 1
    types_or_degrees: {continuum: 1}
    class_recovery: 2
    ordinal_recovery: 1
    calibration: 2
    sde_people: [3]
    sde_algorithms: [collapsed]
    sde_draws: 16000
  paper:
    draws: 10000
    refits: 1000
    recovery: 1000
    sparse_causes: 500
    selection: 100
    bayes: 100
    bayes_draws: 500
    beyond: 200
    structure: 50
    differ: 200
    answers: 200
    artefact: 100
    events: 200
    var_coverage: 200
    types_or_degrees: {continuum: 100, close: 25, distinct: 25}
    class_recovery: 15
    ordinal_recovery: 50
    calibration: 500
    sde_people: [3, 10]
    sde_draws: 16000

seed: 20230727

studies: [config/studies]  # study files, or folders of them
download: false            # fetch the data of studies that give a `url`
reports: reports
project: true              # also build the pages that belong to no study
stored: true               # show a simulation's stored run where it has more replicates than the scale
with_answers: false        # copy the participants' answers into the reports

# The example of the derivation notebooks: θ, the diagonal of σ, and three or more times.
lesson:
  theta: [[1.0, 0.6], [4.0, 5.0]]
  sigma: [1.0, 2.0]
  times: [0.3, 0.8, 2.0]
