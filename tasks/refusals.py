"""What Redis's errors mean, which of them pass by themselves, and what to do about each."""

from redis import exceptions
from redis.sentinel import MasterNotFoundError

from chordcast.errors import BrokerError
from chordcast.tasks.broker import Broker
from chordcast.tasks.sockets import is_demotion

ACL_RIGHTS = "~chordcast:* allchannels +@all -@dangerous +info"
NO_CLUSTER = "is a Redis Cluster, which chordcast can't use. Use a single primary, with replicas if you wish."


class BrokerUnreachableError(BrokerError):
    """Redis doesn't answer, or not as a primary, and may yet come back."""


class BrokerBusyError(BrokerUnreachableError):
    """Redis answers that it can't serve just now."""


class BrokerFullError(BrokerError):
    """Redis has reached its `maxmemory`."""


# By a part of the server's own words, which is all that is left of an error inside a script.
_PASSING = {
    "is loading the dataset": "is loading its data. Wait for it to finish.",
    "is busy running": "is busy with a long script. Wait, or end that with SCRIPT KILL.",
    "max number of clients": "has no room for another client. Close some, or raise its maxclients.",
    "Not enough good replicas": "takes no writes while it has too few replicas. Bring a replica back.",
    "MISCONF": "takes no writes because it can't write to its disk. Free some of the disk.",
}
_OF_A_CLUSTER = (exceptions.ClusterError, exceptions.AskError, exceptions.ClusterCrossSlotError)


def explain(broker: Broker, error: Exception) -> BrokerError:
    said = str(error)
    cause, server = broker.hide_password(said).rstrip("."), f"Redis at {broker}"
    if isinstance(error, exceptions.AuthenticationError) or "WRONGPASS" in said:
        return BrokerError(f"{server} refused the login. Check the user and password in the broker's URL.")
    if "CERTIFICATE_VERIFY_FAILED" in said:
        return BrokerError(
            f"The certificate of {server} can't be verified ({cause}). Use the host name that it was "
            "issued for, and add ?ssl_ca_certs=FILE to the URL if a private authority signed it."
        )
    if isinstance(error, exceptions.OutOfMemoryError) or "command not allowed when used memory" in said:
        return BrokerFullError(f"{server} is out of memory. Delete finished jobs, or raise its maxmemory.")
    if isinstance(error, exceptions.NoPermissionError) or "can't access" in said or "can't run this" in said:
        return BrokerError(f"{server} denies this user a command ({cause}). Grant it {ACL_RIGHTS}")
    if state := next((state for words, state in _PASSING.items() if words in said), None):
        return BrokerBusyError(f"{server} {state}")
    if isinstance(error, _OF_A_CLUSTER) or "in cluster mode" in said:
        return BrokerError(f"{server} {NO_CLUSTER}")
    if is_demotion(said):
        return BrokerUnreachableError(f"{server} is a replica. Unless a failover is under way, give the primary's URL.")
    if isinstance(error, MasterNotFoundError):
        return BrokerUnreachableError(
            f"Can't reach Redis at {broker}: no sentinel there knows a working primary named {broker.master_name!r}. "
            "Unless a failover is under way, check master_name and that the sentinels are running."
        )
    if isinstance(error, exceptions.ConnectionError | exceptions.TimeoutError | OSError):
        return BrokerUnreachableError(
            f"Can't reach {server} ({cause}). Check that it is running, and the URL's host, port and scheme."
        )
    return BrokerError(f"{server} refused a command ({cause}). `chordcast doctor` checks its settings.")
