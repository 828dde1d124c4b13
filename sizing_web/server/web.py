"""The web server, on a socket that the supervisor holds open across restarts."""

import socket
import sys

import waitress

from sizing_web.wsgi import application

if __name__ == "__main__":
    waitress.serve(
        application, sockets=[socket.socket(fileno=int(sys.argv[1]))], threads=8, ident=None
    )
