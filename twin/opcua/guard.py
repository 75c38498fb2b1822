"""Makes an asyncua server read-only, and holds its clients to a `Security`."""

import hmac
from typing import Any, NoReturn

from asyncua import ua
from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import SimpleRoleRuleset, User, UserRole

from controllers.links.opcua import trust
from kinematics.errors import InputError
from twin.opcua.access import Security


class _ReadOnly(SimpleRoleRuleset):  # type: ignore[misc]
    """Refuses whole services, so that a node left writable by asyncua or by us still cannot be written."""

    _REFUSED = frozenset(
        ua.NodeId(getattr(ua.ObjectIds, f"{service}Request_Encoding_DefaultBinary"))
        for service in ("Write", "Call", "AddNodes", "DeleteNodes", "AddReferences", "DeleteReferences")
    )

    def check_validity(self, user: Any, action_type_id: Any, body: Any) -> bool:
        return action_type_id not in self._REFUSED and super().check_validity(user, action_type_id, body)


def _refuse(*_: object) -> NoReturn:
    raise ua.uaerrors.BadServiceUnsupported


def _same(given: str | None, wanted: str) -> bool:
    return hmac.compare_digest((given or "").encode(errors="surrogatepass"), wanted.encode(errors="surrogatepass"))


class Guard:
    """asyncua's user manager. Making one checks the settings, and asks for the password."""

    def __init__(self, security: Security) -> None:
        self._folder, self._user = security.certificates, security.user
        self._identity = trust.identity(self._folder, "server") if self._folder else None
        if security.password and not self._user:
            raise InputError("a password needs a user name")
        self._password = security.password() if security.password else ""
        if self._user and not self._password:
            raise InputError(f"the server's user '{self._user}' needs a password")
        self.uri = self._identity.uri if self._identity else "urn:cnc-twin:server"

    async def protect(self, server: Any) -> None:
        kinds = ua.SecurityPolicyType
        server.set_security_policy(
            [kinds.Basic256Sha256_SignAndEncrypt if self._identity else kinds.NoSecurity], _ReadOnly()
        )
        server.set_identity_tokens([ua.AnonymousIdentityToken] * (not self._user) + [ua.UserNameIdentityToken])
        server.allow_remote_admin(False)
        server.iserver.set_user_manager(self)
        # asyncua lets anyone add to its list of known servers, without asking the rules.
        server.iserver.register_server = server.iserver.register_server2 = _refuse
        # It also hands a live session to any new connection that names its token, a small number, before it checks
        # who asks. So a client that reconnects must make a new session.
        server.iserver.lookup_external_session = lambda _: None
        if self._identity:
            await server.load_certificate(self._identity.certificate, "der")
            await server.load_private_key(self._identity.key, format="der")

    def get_user(
        self, _: Any, username: str | None = None, password: str | None = None, certificate: bytes | None = None
    ) -> Any:
        """`certificate` is the channel's, whose key the client has shown that it holds.

        asyncua's own validator would not do: it sees only a certificate that the client cares to name, and
        asyncua opens unencrypted channels whatever the endpoints offer.
        """
        if self._folder:
            if not certificate:
                raise ServiceError(ua.StatusCodes.BadSecurityPolicyRejected)
            if (own := trust.first_of(certificate)) not in trust.trusted(self._folder):
                raise ServiceError(ua.StatusCodes.BadCertificateUntrusted)
            if not trust.is_current(own):
                raise ServiceError(ua.StatusCodes.BadCertificateTimeInvalid)
        if self._user and not (_same(username, self._user) & _same(password, self._password)):
            return None
        return User(role=UserRole.User)
