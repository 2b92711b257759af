# The conda route: `conda env create -f environment.yml`, `conda activate ildyn`, and then
# plain `snakemake --cores N`. The dependencies are pyproject.toml's, at the lock's versions.
name: ildyn
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  - pip
  - pip:
      - --constraint requirements.lock
      - snakemake
      - factor-analyzer
      - --editable .[dev]
