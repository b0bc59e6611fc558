"""From the rig file's node ids and paths to the server's nodes and their types."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from urllib.parse import unquote

from asyncua import ua
from asyncua.client.client import Client
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.uaerrors import UaError

from leadzero.drivers.errors import MachineFault
from leadzero.drivers.machines.faults import printable
from leadzero.drivers.machines.values import NUMBER_TYPES, WRITTEN_SIGNALS, NumberType

# The built-in data types 1 to 11, which are also the numbers of their variant types.
_BUILT_IN = dict(enumerate(NUMBER_TYPES.values(), start=1))
_ASKED = (AttributeIds.Value, AttributeIds.DataType, AttributeIds.UserAccessLevel)


@dataclass(frozen=True)
class NodeAddress:
    """A node id, or else a path of browse names under Objects. value = raw × scale."""

    node: str | None = None
    path: str | None = None
    scale: float = 1.0

    def __str__(self) -> str:
        return self.node or self.path or ""


@dataclass(frozen=True)
class Variable:
    """A node as the server describes it. Some servers give a single value as an array of one."""

    kind: NumberType
    variant_type: ua.VariantType
    array: bool
    writable: bool

    def bare(self, raw: float) -> ua.DataValue:
        """In the node's own type, with no status or timestamp, which Siemens servers refuse."""
        value = bool(raw) if self.kind.name == "bool" else int(raw) if self.kind.whole else float(raw)
        return ua.DataValue(ua.Variant([value] if self.array else value, self.variant_type), StatusCode=None)


async def read(client: Client, wanted: Sequence[tuple[ua.NodeId, AttributeIds]]) -> list[ua.DataValue]:
    """One request. MaxAge 0 asks for the device's value, not a cached one."""
    asked = [ua.ReadValueId(NodeId=node, AttributeId=attribute) for node, attribute in wanted]
    parameters = ua.ReadParameters(
        MaxAge=0, TimestampsToReturn=ua.TimestampsToReturn.Neither, NodesToRead=asked
    )
    results = await client.uaclient.read(parameters)
    if len(results) != len(asked):
        raise ConnectionError("the reply does not match the request")
    return results


def is_good(status: ua.StatusCode | None) -> bool:
    """An uncertain value, such as the last known one, is not accepted as a position."""
    return status is None or status.value >> 30 == 0


def number(name: str, address: NodeAddress, data: ua.DataValue) -> float:
    if data.StatusCode is not None and not is_good(data.StatusCode):
        raise refusal("read", name, address, data.StatusCode.name)
    value = data.Value.Value if data.Value else None
    if isinstance(value, list) and len(value) == 1:
        value = value[0]
    if isinstance(value, int | float):
        return value
    held = "an array" if isinstance(value, list) else "text" if isinstance(value, str) else "a structure"
    raise MachineFault(
        f"`{name}` ({address}) holds {'no value' if value is None else held}, not a number.",
        "Name a node with one number: give an index, or for OPC 40502 the child ActPos of PosDirect.",
    )


def refusal(verb: str, name: str, address: NodeAddress, status: str) -> MachineFault:
    if status in ("BadNodeIdUnknown", "BadNodeIdInvalid", "BadAttributeIdInvalid"):
        return MachineFault(
            f"The machine has no variable {address} for `{name}` ({status}).",
            "Check that node id: it is case-sensitive, and on a SINUMERIK the axis in [u1,n] is a number.",
        )
    denied = status in ("BadUserAccessDenied", "BadNotWritable", "BadNotReadable")
    return MachineFault(
        f"The machine refused to {verb} `{name}` ({address}): {status}.",
        f"Grant this user the right to {verb} it, on the control."
        if denied
        else "Check that variable on the control, and that the NC is running.",
    )


async def locate(client: Client, addresses: Mapping[str, NodeAddress]) -> dict[str, ua.NodeId | MachineFault]:
    """Done at each connect: a namespace's index can change when the control restarts."""
    namespaces: list[str] = []
    if any((address.node or "").startswith("nsu=") for address in addresses.values()):
        namespaces = await client.get_namespace_array()
    found: dict[str, ua.NodeId | MachineFault] = {}
    for name, address in addresses.items():
        try:
            if address.node:
                found[name] = _node_id(name, address.node, namespaces)
            else:
                found[name] = await _follow(client, name, address.path or "")
        except MachineFault as fault:
            found[name] = fault
    return found


def _node_id(name: str, text: str, namespaces: list[str]) -> ua.NodeId:
    if text.startswith("nsu="):  # asyncua parses these, but does not look the namespace up.
        uri, _, rest = text[4:].partition(";")
        known = next((u for u in (uri, unquote(uri)) if u in namespaces), None)
        if known is None:
            raise MachineFault(
                f"The machine has no namespace {uri}, named for `{name}`.",
                f"Use one of its own: {printable(', '.join(map(str, namespaces)), 600)}.",
            )
        text = f"ns={namespaces.index(known)};{rest}"
    try:
        return ua.NodeId.from_string(text)
    except UaError:
        raise MachineFault(
            f"{text}, for `{name}`, is not a node id.", "Write it as nsu=URI;s=NAME."
        ) from None


async def _follow(client: Client, name: str, path: str) -> ua.NodeId:
    node = client.nodes.objects
    for step in path.strip("/").split("/"):
        children = await node.get_children_descriptions()
        matches = {child.NodeId.to_string(): child for child in children if child.BrowseName.Name == step}
        if len(matches) != 1:
            there = printable(", ".join(str(child.BrowseName.Name) for child in children), 400)
            raise MachineFault(
                f"The path {path}, for `{name}`, has {'more than one' if matches else 'no'} {step}.",
                f"At that step the machine has: {there or 'nothing'}.",
            )
        target = next(iter(matches.values())).NodeId
        node = client.get_node(ua.NodeId(target.Identifier, target.NamespaceIndex))
    return node.nodeid


async def describe(
    client: Client, addresses: Mapping[str, NodeAddress], nodes: Mapping[str, ua.NodeId]
) -> dict[str, Variable | MachineFault]:
    """By reading, since a SINUMERIK's indexed variables do not show when browsing."""
    found: dict[str, Variable | MachineFault] = {}
    for name, node in nodes.items():
        value, data_type, access = await read(client, [(node, attribute) for attribute in _ASKED])
        try:
            found[name] = _variable(name, addresses[name], value, _good_value(data_type), _good_value(access))
        except MachineFault as fault:
            found[name] = fault
    return found


def _good_value(data: ua.DataValue) -> object:
    return data.Value.Value if data.Value and is_good(data.StatusCode) else None


def _variable(
    name: str, address: NodeAddress, value: ua.DataValue, data_type: object, access: object
) -> Variable:
    declared = (
        data_type.Identifier if isinstance(data_type, ua.NodeId) and not data_type.NamespaceIndex else 0
    )
    if isinstance(declared, int) and declared in _BUILT_IN:
        type_number = declared
        # What the PC writes need not be readable, or have a value yet.
        if name not in WRITTEN_SIGNALS:
            number(name, address, value)
    else:
        number(name, address, value)
        type_number = value.Value.VariantType.value if value.Value else 0
    held = _good_value(value)
    if type_number not in _BUILT_IN or (isinstance(held, list) and len(held) != 1):
        raise MachineFault(f"`{name}` ({address}) does not hold one number.", "Name a node that does.")
    writable = not isinstance(access, int) or bool(access & 2)
    return Variable(_BUILT_IN[type_number], ua.VariantType(type_number), isinstance(held, list), writable)
