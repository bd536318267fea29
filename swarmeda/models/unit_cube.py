from swarmeda.operators.unit_cube import UnitCube

__all__ = ["UnitCube"]
