"""This checks an ONNX graph before onnxruntime parses it.

The device has no `onnx` package, so this walks the protocol buffer itself. Only the fields and
operators that a linear classifier needs are allowed. That rules out external data, subgraphs,
custom operators and attributes, and with only vectors for constants nothing can broadcast into a
large tensor. Field numbers are those of onnx.proto.
"""

from collections.abc import Iterator

OPERATORS = {b"IsNaN", b"Where", b"Sub", b"Div", b"MatMul", b"Add"}
MAX_NODES = 32

_VARINT, _BYTES = 0, 2
_MODEL_GRAPH = 7
_MODEL_FIELDS = {1, 2, 3, 6, _MODEL_GRAPH, 8}  # versions, producer, description, operator sets
_GRAPH_NODE, _GRAPH_CONSTANT = 1, 5
_GRAPH_FIELDS = {_GRAPH_NODE, 2, _GRAPH_CONSTANT, 10, 11, 12}  # name, description, inputs, outputs
_NODE_OPERATOR = 4
_NODE_FIELDS = {1, 2, 3, _NODE_OPERATOR}  # inputs, outputs, name
_TENSOR_DIMENSION = 1
_TENSOR_FIELDS = {_TENSOR_DIMENSION, 2, 8, 9}  # element type, name, raw data


def check_graph(onnx_model: bytes) -> None:
    """Raise `ValueError` unless the graph is plain arithmetic on constants that it carries."""
    nodes = 0
    for number, graph in _fields(onnx_model, _MODEL_FIELDS):
        if number != _MODEL_GRAPH:
            continue
        for part, body in _fields(graph, _GRAPH_FIELDS):
            if part == _GRAPH_NODE:
                nodes += 1
                _check_node(body)
            elif part == _GRAPH_CONSTANT:
                _check_constant(body)
    if not 0 < nodes <= MAX_NODES:
        raise ValueError(f"an ONNX graph has {nodes} nodes")


def _check_node(node: bytes) -> None:
    for number, operator in _fields(node, _NODE_FIELDS):
        if number == _NODE_OPERATOR and operator not in OPERATORS:
            raise ValueError(f"the ONNX operator {operator[:40].decode()!r} is not allowed")


def _check_constant(tensor: bytes) -> None:
    dimensions = [
        packed for number, packed in _fields(tensor, _TENSOR_FIELDS) if number == _TENSOR_DIMENSION
    ]
    if len(dimensions) > 1 or any(dimensions):
        raise ValueError("an ONNX constant is not a vector")


def _fields(message: bytes, allowed: set[int]) -> Iterator[tuple[int, bytes]]:
    """Yield each field's number with its bytes, which are empty for an integer field."""
    at = 0
    while at < len(message):
        tag, at = _varint(message, at)
        number, wire_type = divmod(tag, 8)
        if number not in allowed or wire_type not in (_VARINT, _BYTES):
            raise ValueError("an ONNX graph has external data or another part that is not allowed")
        value, at = _varint(message, at)
        length = value if wire_type == _BYTES else 0
        if at + length > len(message):
            raise ValueError("an ONNX graph is cut short")
        yield number, message[at : at + length]
        at += length


def _varint(message: bytes, at: int) -> tuple[int, int]:
    value = 0
    for index, byte in enumerate(message[at : at + 10]):
        value |= (byte & 0x7F) << 7 * index
        if byte < 0x80:
            return value, at + index + 1
    raise ValueError("an ONNX graph is cut short")
