"""Case files for `ondol layers`: their tables (`schema`), the problem they pose (`loading`), and `results`."""
