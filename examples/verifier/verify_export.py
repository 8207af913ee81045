"""Checks an export with proofs, or an archive, by docs/ledger-format.md. It shares no code with Auditline.

    pip install -r requirements.txt
    python3 verify_export.py ledger.pub export.ndjson
"""

import gzip
import json
import re
import sys
from base64 import b64decode, b64encode
from functools import lru_cache
from hashlib import sha256

import rfc8785
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

SKELETON = ("id", "tenant", "time", "receivedAt", "action", "operation", "outcome", "level", "service")
PARTS = ("actor", "onBehalfOf", "source", "target", "content")


class Unproved(Exception):
    pass


def read_keys(path: str) -> dict[tuple[str, bytes], Ed25519PublicKey]:
    keys = {}
    with open(path, encoding="utf-8-sig") as file:
        for text in file.read().split():
            name, _, encoded = text.split("+", 2)
            key = b64decode(encoded)
            key_id = sha256(name.encode() + b"\n" + key).digest()[:4]
            keys[name, key_id] = Ed25519PublicKey.from_public_bytes(key[1:])
    return keys


def open_checkpoint(note: str, keys: dict) -> tuple[int, bytes]:
    """The size and root of a checkpoint that one of the keys has signed."""
    text, signatures = note.split("\n\n", 1)
    origin, size, root = text.split("\n")
    for line in signatures.splitlines():
        _, name, encoded = line.split(" ")
        signature = b64decode(encoded)
        key = keys.get((name, signature[:4]))
        if key and origin.rpartition("/")[0] == name:
            key.verify(signature[4:], f"{text}\n".encode())
            return int(size), b64decode(root)
    raise Unproved("none of the keys signed its checkpoint")


def present(**members: object) -> dict:
    return {name: value for name, value in members.items() if value is not None}


def split(event: dict) -> tuple[dict, dict]:
    """The skeleton, and the parts that the event has."""
    content = dict(event)
    skeleton = {name: content.pop(name) for name in SKELETON if name in content}
    actor, target, request = (dict(content.pop(name, {})) for name in ("actor", "target", "request"))
    on_behalf_of, headers = actor.pop("onBehalfOf", None), request.pop("headers", None)
    skeleton |= present(targetType=target.pop("type", None))
    source, erased = content.pop("source", None), content.pop("erased", None)
    parts = {
        "actor": present(actor=actor or None),
        "onBehalfOf": present(onBehalfOf=on_behalf_of),
        "source": present(source=source, headers=headers),
        "target": present(target=target or None),
        "content": content | present(request=request or None),
    }
    if erased is not None and (not erased or erased != [name for name in PARTS if name in erased]):
        raise Unproved("its list of erased parts is not well formed")
    for name in erased or []:
        parts[name]["erased"] = True
    return skeleton, {name: part for name, part in parts.items() if part or name == "content"}


def commitment_to(name: str, part: dict, opening: dict) -> str:
    if "salt" in opening:
        if len(opening["salt"]) != 16:
            raise Unproved(f"the salt of its {name} has the wrong length")
        return b64encode(sha256(opening["salt"].encode() + rfc8785.dumps(part)).digest()).decode()
    erased_form: dict = {"erased": True}
    if name not in ("source", "content"):
        pseudonym = re.fullmatch("erased-[0-9a-f]{24}", part.get(name, {}).get("id", ""))
        erased_form[name] = {"id": pseudonym and pseudonym[0]}
    if part != erased_form:
        raise Unproved(f"its {name} is shown, but proved only as erased")
    return opening["commitment"]


def root_from(leaf: bytes, position: int, size: int, path: list[bytes]) -> bytes:
    """The last hash of the path is the sibling at the top of the tree."""
    if size == 1 and position == 0 and not path:
        return leaf
    if not 0 <= position < size or size == 1 or not path:
        raise Unproved("its proof does not fit the size of the tree")
    left = 1 << ((size - 1).bit_length() - 1)
    if position < left:
        children = root_from(leaf, position, left, path[:-1]) + path[-1]
    else:
        children = path[-1] + root_from(leaf, position - left, size - left, path[:-1])
    return sha256(b"\x01" + children).digest()


def check(event: dict, proof: dict, size: int, root: bytes) -> None:
    skeleton, parts = split(event)
    commitments = {name: commitment_to(name, part, proof["parts"][name]) for name, part in parts.items()}
    leaf = sha256(b"\x00" + rfc8785.dumps(skeleton | {"commitments": commitments})).digest()
    if root_from(leaf, int(proof["position"]), size, [b64decode(text) for text in proof["hashes"]]) != root:
        raise Unproved("it differs from what was sealed")


def main(key_path: str, path: str) -> int:
    keys = read_keys(key_path)
    opened = lru_cache(lambda note: open_checkpoint(note, keys))
    count, findings, announced = 0, 0, None
    with (gzip.open if path.endswith(".gz") else open)(path, "rb") as lines:
        for number, line in enumerate(lines, 1):
            try:
                # RFC 8785 takes every number as a double.
                event, announced = json.loads(line, parse_int=float), None
                if list(event) == ["export"]:
                    announced = event["export"]["count"]
                    continue
                count += 1
                proof = event.pop("proof")
                check(event, proof, *opened(proof["checkpoint"]))
            except (Unproved, InvalidSignature, ValueError, KeyError, TypeError, AttributeError) as error:
                findings += 1
                print(f"line {number}: {error if isinstance(error, Unproved) else repr(error)}")
    if announced != count:
        findings += 1
        print("The file does not end with a trailer that counts its events.")
    print(f"{count} events, {findings} findings")
    return 1 if findings else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if len(sys.argv) == 3 else __doc__)
