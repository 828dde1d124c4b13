// SPICE netlists for CodeMirror, with the comment rules of the netlist reader.
CodeMirror.defineMode("spice", () => {
  function firstWord(stream, state) {
    state.started = true;
    if (stream.match(/^[*#].*/)) return "comment";
    if (stream.eat("+")) return "operator";
    const command = stream.match(/^\.\w+/);
    state.path = Boolean(command) && /^\.(inc|lib)/i.test(command[0]);
    if (command) return "keyword";
    return stream.match(/^[a-z][^\s;]*/i) ? "def" : laterWord(stream, state);
  }

  function laterWord(stream, state) {
    if (state.path) {
      state.path = false;
      if (stream.match(/^("[^"]*"|'[^']*'|[^\s;]+)/)) return "string";
    }
    const apart = stream.sol() || /[\s,]/.test(stream.string[stream.pos - 1]);
    if (stream.match(/^;.*/) || (apart && stream.match(/^(\$|\/\/).*/))) return "comment";
    if (stream.match(/^(\{[^}]*\}|'[^']*'|"[^"]*")/)) return "string";
    if (stream.match(/^(\d+\.?\d*|\.\d+)(e[+-]?\d+)?[a-zµμ]*/i)) return "number";
    if (stream.match(/^[a-z_][\w.]*/i)) return stream.match(/^\s*=/, false) ? "attribute" : null;
    stream.next();
    return null;
  }

  return {
    lineComment: "*",
    startState: () => ({ started: false, path: false }),
    token(stream, state) {
      if (stream.sol()) state.started = state.path = false;
      if (stream.eatSpace()) return null;
      return state.started ? laterWord(stream, state) : firstWord(stream, state);
    },
  };
});
