"""The arrays that an entry kernel can take: the type of their entries, by their number of axes.

They are contiguous. These annotations let a kernel be compiled before anything calls it.
"""

from typing import Annotated

from ipcount.kernels.lanes import Array

Boolx1 = Annotated[Array, "bool", 1]
Float32x1 = Annotated[Array, "float32", 1]
Float64x1 = Annotated[Array, "float64", 1]
Float64x2 = Annotated[Array, "float64", 2]
Float64x3 = Annotated[Array, "float64", 3]
Float64x4 = Annotated[Array, "float64", 4]
Float64x5 = Annotated[Array, "float64", 5]
Int16x2 = Annotated[Array, "int16", 2]
Int32x1 = Annotated[Array, "int32", 1]
Int32x2 = Annotated[Array, "int32", 2]
Int32x3 = Annotated[Array, "int32", 3]
Int64x1 = Annotated[Array, "int64", 1]
Int64x2 = Annotated[Array, "int64", 2]
Int64x3 = Annotated[Array, "int64", 3]
UInt16x2 = Annotated[Array, "uint16", 2]
UInt16x3 = Annotated[Array, "uint16", 3]
