# Written by the pipeline. Where DVC cannot see every change to the recordings, this turns on the
# stage that looks for itself at each run.
watch:
  stages: []
  listing: conf/watch.yaml
