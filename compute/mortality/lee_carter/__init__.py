"""Lee and Carter's model and its near kin: estimators, adjustments of k, rotation, and Li and Lee's coherent form.

`index_model` has what all models share in which one index carries the trend.
"""
