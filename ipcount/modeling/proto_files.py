"""A CpModelProto in a file, as text or binary."""

import re
from pathlib import Path
from typing import Any

from ipcount.errors import InputError
from ipcount.statement import Statement

TEXT_START = re.compile(
    r"^[^\S\n]*+((variables|constraints)\s*+:?\s*+[{<]|# proto-message:.*CpModelProto)", re.M | re.I
)
BINARY_SUFFIXES, TEXT_SUFFIXES = (".pb", ".bin"), (".pbtxt", ".textproto", ".pb.txt", ".prototxt")
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]")


def looks_binary(data: bytes) -> bool:
    """A model starts with its name or a variable, and its lengths are small bytes."""
    return data[:1] in (b"\x0a", b"\x12", b"\x1a") and _CONTROL.search(data[:4096]) is not None


def read_binary(data: bytes, path: Path) -> Statement:
    from google.protobuf.message import DecodeError
    from ortools.sat.cp_model_pb2 import CpModelProto

    try:
        message = CpModelProto.FromString(data)
    except DecodeError:
        raise InputError(f"{path} is not a whole binary CpModelProto") from None
    size = message.ByteSize()
    message.DiscardUnknownFields()
    if message.ByteSize() != size or not size:
        raise InputError(
            f"{path} is not a CpModelProto, or has fields that this OR-Tools does not know"
        )
    return _statement(message, path)


def read_text_proto(text: str, path: Path) -> Statement:
    from google.protobuf import text_format
    from ortools.sat.cp_model_pb2 import CpModelProto

    start = re.search(r"^[^\S\n]*+(name\s*+:|\w++\s*+:?\s*+[{<])", text, re.MULTILINE)
    if not start and not TEXT_START.search(text):
        raise InputError(f"{path}, line 1: expected a CpModelProto, and found no field of one")
    titles = text.count("\n", 0, start.start() if start else 0)
    try:
        message = text_format.Parse(
            "\n" * titles + text[start.start() if start else 0 :], CpModelProto()
        )
    except (text_format.ParseError, RecursionError) as error:
        line = getattr(error, "GetLine", lambda: None)() or text.rstrip().count("\n") + 1
        cause = re.sub(r"^\d+(:\d+)? : ('.*': )?", "", str(error))
        raise InputError(f"{path}, line {line}: not a valid CpModelProto: {cause[:200]}") from None
    return _statement(message, path)


def _statement(message: Any, path: Path) -> Statement:
    from google.protobuf import text_format
    from ortools.sat.python import cp_model

    from ipcount.modeling.extract import statement_of

    model = cp_model.CpModel()
    if not model.proto.parse_text_format(text_format.MessageToString(message)):
        raise InputError(f"{path}: OR-Tools cannot take this model")
    try:
        return statement_of(model, None, path.name.partition(".")[0] or path.name)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
