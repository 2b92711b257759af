# Override any key with `--config`, as in `./run snakemake --cores 2 --config scale=paper`.

scale: quick
scales:
  # draws: of the parametric bootstrap. refits: data sets of the simulate-and-refit bootstrap.
  smoke: {draws: 200, refits: 4}
  quick: {draws: 2000, refits: 40}
  paper: {draws: 10000, refits: 1000}

seed: 20230727

studies: [config/studies]  # study files, or folders of them
download: false            # fetch the data of studies that give a `url`
reports: reports
project: true              # also build the pages that belong to no study
