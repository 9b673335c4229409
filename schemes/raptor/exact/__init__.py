"""``uep-exact``, our own scheme: the layers of Tan et al., planned for the true distribution of losses."""
