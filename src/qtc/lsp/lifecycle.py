"""The protocol's rules for the start and the end of a server, where pygls does not keep them."""

from lsprotocol import types
from pygls.protocol import LanguageServerProtocol
from pygls.protocol.json_rpc import RPCMessage


class Lifecycle(LanguageServerProtocol):
    was_initialized = False
    was_shut_down = False
    exit_status = 0

    def handle_message(self, message: RPCMessage) -> None:
        method = getattr(message, "method", None)
        if method == types.EXIT:
            self.exit_status = 0 if self.was_shut_down else 1
        elif method and self.was_shut_down:
            self._refuse(message, types.ErrorCodes.InvalidRequest, "the server has been shut down")
            return
        elif method and method != types.INITIALIZE and not self.was_initialized:
            self._refuse(message, types.ErrorCodes.ServerNotInitialized, "the first request must be `initialize`")
            return
        self.was_initialized |= method == types.INITIALIZE
        self.was_shut_down |= method == types.SHUTDOWN
        super().handle_message(message)

    def _refuse(self, message: RPCMessage, code: types.ErrorCodes, reason: str) -> None:
        """A notification gets no answer."""
        if (request := getattr(message, "id", None)) is not None:
            self._send_response(request, error=types.ResponseError(code, reason))
