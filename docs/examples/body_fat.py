"""Backward selection on the Body Fat data, with the numbers of R's NonpModelCheck."""

from faraway.datasets import fat

from nonpmodelcheck import npvarselect

data = fat.load()
columns = "age weight height neck chest abdom hip thigh knee ankle biceps forearm wrist"
result = npvarselect(data[columns.split()], data["siri"], p=9)

for name, p_value in zip(result.names, result.p_values, strict=True):
    print(f"{name:8}", f"{p_value:.6e}" if p_value >= 1e-15 else "< 1e-15")
