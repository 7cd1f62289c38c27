# The paper's third poker instance.
defaults:
  - leduc
  - _self_

ranks: 2
raises: 2
