# `myoflow pack --out DIR && cd DIR && bentoml build` gives a Bento that holds its model.
# Built from this folder, it needs myoflow installed and MYOFLOW_MODEL set when it is served.
service: "service:Myoflow"
description: "Hand gestures from forearm EMG, over HTTP, WebSocket and gRPC."
exclude: ["__pycache__/", "/model/profiles/"]
python:
  requirements_txt: requirements.txt
  lock_packages: false  # `myoflow pack` pins them, and building then needs no network
