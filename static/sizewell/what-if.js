// Moves a limit along the curves that a report carries: yield for a limit, and limit for a yield.
(() => {
  const POWERS = { t: 12, g: 9, meg: 6, k: 3, m: -3, u: -6, µ: -6, μ: -6, n: -9, p: -12, f: -15, "%": -2 };
  const UNITS = "hz|ohms?|ω|db|deg|°c?|degc|sec|[vawfhsmc]";
  const NUMBER = new RegExp(
    "^([+-]?(?:\\d+\\.?\\d*|\\.\\d+))(?:e([+-]?\\d{1,4}))?\\s*(meg|[tgkmuµμnpf%])?" +
      `\\s*(?:(?:${UNITS})(?:/([muµμnp])?(?:${UNITS}))?)?$`,
  );
  const SMALLEST_FAILURE = 1e-9;
  const STEPS = 1000;

  // As analysis/problem/numbers.py reads and writes them.
  function parseNumber(text) {
    const match = NUMBER.exec(text.trim().toLowerCase().replace("−", "-"));
    if (!match) return NaN;
    return Number(`${match[1]}e${Number(match[2] || 0) + (POWERS[match[3]] || 0) - (POWERS[match[4]] || 0)}`);
  }

  function spiceText(value, digits) {
    const size = Math.abs(value);
    const power = !size || (size >= 0.01 && size < 1000) ? 0 : 3 * Math.floor(Math.log10(size) / 3);
    const suffix = Object.keys(POWERS).find((name) => POWERS[name] === power);
    return `${Number((suffix ? value / 10 ** power : value).toPrecision(digits))}${suffix || ""}`;
  }

  function plainText(value, digits) {
    if (value && Math.abs(value) < 1e-4) return Number(value.toPrecision(digits)).toExponential();
    return value.toLocaleString("en", { maximumSignificantDigits: digits });
  }

  // With two digits of the failure probability, and never 100. The model's yield is rounded down.
  function percent(failure, down = false) {
    if (failure < SMALLEST_FAILURE) return "> 99.9999999";
    const decimals = Math.max(1, -Math.floor(Math.log10(failure)) - 1);
    const scaled = 100 * (1 - failure) * 10 ** decimals;
    return ((down ? Math.floor(scaled + 1e-6) : Math.round(scaled)) / 10 ** decimals).toFixed(decimals);
  }

  function chanceText([failure, least, most]) {
    if (most === undefined) return `${percent(failure, true)}%`;
    const bound = `at least ${percent(most).replace("> ", "")}%`;
    if (failure < SMALLEST_FAILURE) return bound;
    return `${percent(failure)}% (${least < SMALLEST_FAILURE ? bound : `${percent(most)}% to ${percent(least)}%`})`;
  }

  function chancesAt(knots, sign, limit) {
    const index = knots.findIndex((knot) => sign * (knot.limit - limit) >= 0);
    const [loose, strict] = [knots[index - 1], knots[index]];
    if (!strict || strict.flat || strict.limit === limit) return strict;
    if (!loose) return undefined;
    const share = (limit - loose.limit) / (strict.limit - loose.limit);
    const mix = (a, b) => (a && b ? a * (b / a) ** share : a + share * (b - a));
    const mixed = (key) => loose[key].map((chance, place) => mix(chance, strict[key][place]));
    return { own: mixed("own"), overall: mixed("overall"), firm: loose.firm };
  }

  // The strictest limit that fails no more often than this.
  function limitFor(knots, key, failure) {
    const index = knots.findLastIndex((knot) => knot[key][0] <= failure * (1 + 1e-9));
    const [loose, strict] = [knots[index], knots[index + 1]];
    if (!loose || !strict) return undefined;
    const [low, high] = [loose[key][0], strict[key][0]];
    const share = strict.flat || !low ? 0 : Math.max(0, Math.log(failure / low) / Math.log(high / low));
    return { limit: loose.limit + share * (strict.limit - loose.limit), firm: loose.firm };
  }

  function refuted(sampled, key, failure) {
    return Boolean(sampled) && (failure < sampled[key][1] || failure > sampled[key][2]);
  }

  // The samples lead where enough of them fail, and wherever they rule the model out.
  function basis(dial, sampled, model) {
    if (sampled?.firm) return ["sampled", "The yield rests on the samples."];
    if (sampled && (!model || refuted(sampled, "own", model.own[0]) || refuted(sampled, "overall", model.overall[0]))) {
      const doubt = model ? " They rule out the linearized model here." : "";
      return ["sampled", `Few samples fail here, so go by the lower end of their interval.${doubt}`];
    }
    if (!model) return [null, "This run says nothing about a limit so far away."];
    const reason = dial.sampled.length ? "Too few samples fail here, so the" : "The";
    return ["model", `${reason} yield rests on the linearized model. That is an estimate with no interval, and less sure the further the limit moves.`];
  }

  function setUp(root) {
    const dials = JSON.parse(root.querySelector("script").textContent);
    const part = Object.fromEntries([...root.querySelectorAll("[data-part]")].map((e) => [e.dataset.part, e]));
    const inputs = [part.limit, part.own, part.overall];
    let dial, loosest, strictest;

    function choose() {
      dial = dials[part.dial.selectedIndex];
      const places = [dial, ...dial.sampled, ...dial.model].map((knot) => dial.sign * knot.limit);
      [loosest, strictest] = [dial.sign * Math.min(...places), dial.sign * Math.max(...places)];
      part.sampled.hidden = !dial.sampled.length;
      part.model.hidden = !dial.model.length;
      show(dial.limit);
    }

    function complain(input, text) {
      for (const other of inputs) other.setAttribute("aria-invalid", other === input);
      part.fault.textContent = text;
    }

    // `typed` is the control in use, which keeps what it holds.
    function show(limit, typed) {
      complain(null, "");
      const found = { sampled: chancesAt(dial.sampled, dial.sign, limit), model: chancesAt(dial.model, dial.sign, limit) };
      const [source, reason] = basis(dial, found.sampled, found.model);
      for (const [name, chances] of Object.entries(found)) {
        part[name].classList.toggle("fw-semibold", name === source);
        part[name].cells[1].textContent = chances ? chanceText(chances.own) : "out of reach";
        part[name].cells[2].textContent = chances ? chanceText(chances.overall) : "out of reach";
      }
      const stated = ([failure, , most]) => (!failure && most ? `≥ ${percent(most)}` : percent(failure, !most));
      const values = {
        limit: spiceText(limit, dial.digits),
        own: source ? stated(found[source].own) : "",
        overall: source ? stated(found[source].overall) : "",
        slider: (STEPS * (limit - loosest)) / (strictest - loosest),
      };
      for (const [name, value] of Object.entries(values)) if (part[name] !== typed) part[name].value = value;
      const understood = `${dial.sign > 0 ? "≥" : "≤"} ${plainText(limit, dial.digits)} ${dial.unit}`.trim();
      part.heading.textContent = `${dial.name} ${understood}`;
      part.slider.setAttribute("aria-valuetext", understood);
      part.basis.textContent = reason;
    }

    function seek(key) {
      const input = part[key];
      const failure = 1 - Number(input.value.replace(/[%≥>]/g, "")) / 100;
      if (!(failure > 0 && failure < 1)) return complain(input, "Give a yield above 0 and below 100, such as 99.9.");
      const [sampled, model] = [dial.sampled, dial.model].map((knots) => limitFor(knots, key, failure));
      if (sampled?.firm) return show(sampled.limit, input);
      const there = model && chancesAt(dial.sampled, dial.sign, model.limit);
      if (model && !refuted(there, key, failure)) return show(model.limit, input);
      const knots = dial.sampled.length ? dial.sampled : dial.model;
      if (key === "overall" && knots[0].overall[0] - knots[0].own[0] > failure) {
        return complain(input, `No limit on ${dial.name} gives this yield: the other specifications fail too often.`);
      }
      const doubt = model ? " The samples rule out the answer of the linearized model." : "";
      complain(input, `This run cannot tell which limit gives this yield.${doubt}`);
    }

    part.dial.replaceChildren(...dials.map(({ name }) => new Option(name)));
    part.dial.addEventListener("change", choose);
    part.reset.addEventListener("click", choose);
    part.slider.addEventListener("input", () => {
      const share = part.slider.value / STEPS;
      show((1 - share) * loosest + share * strictest, part.slider);
    });
    part.limit.addEventListener("input", () => {
      const limit = parseNumber(part.limit.value);
      if (Number.isFinite(limit)) show(limit, part.limit);
      else complain(part.limit, "Give a number such as 0.5, 10u or 4meg.");
    });
    for (const key of ["own", "overall"]) part[key].addEventListener("input", () => seek(key));
    part.controls.hidden = false;
    part.still.className = "d-none d-print-block";
    choose();
  }

  function start(root) {
    for (const holder of root.querySelectorAll("[data-what-if]")) {
      if (holder.querySelector("[data-part=controls]").hidden) setUp(holder);
    }
  }

  document.addEventListener("htmx:load", (event) => start(event.target));
  start(document);
})();
