// The catalogue of a made-up bicycle maker, in four seasons.

import { Product } from "./bdd.js";

/** Returns the options that are on offer in a season, which counts from 1. */
function optionsOf(season) {
  const since = (first, ...values) => (season >= first ? values : []);
  const extraSince = (first, name) => (season >= first ? { [name]: null } : {});
  return {
    Model: ["city", "touring", "road", ...since(2, "gravel"), ...since(3, "cargo")],
    Frame: ["steel", "aluminium", "carbon", ...since(4, "titanium")],
    Motor: ["none", "rear hub", ...since(2, "mid-drive")],
    Battery: ["none", "400 Wh", "625 Wh", ...since(3, "900 Wh")],
    Gears: ["single speed", "8-speed hub", "14-speed hub", "1 × 12", "2 × 11"],
    Drive: ["chain", "belt"],
    Brakes: ["rim", "cable disc", "hydraulic disc"],
    Handlebar: ["swept back", "flat", "drop"],
    Wheels: ["20″", "26″", "28″"],
    Tyres: ["25 mm", "32 mm", "40 mm", "55 mm"],
    Lights: ["none", "rechargeable", "dynamo", "from the battery"],
    Size: ["XS", "S", "M", "L", "XL"],
    Colour: ["slate", "moss", "signal red", ...since(4, "bare metal")],
    Mudguards: null,
    "Rear rack": null,
    "Child seat": null,
    Kickstand: null,
    ...extraSince(2, "Suspension fork"),
    ...extraSince(3, "Trailer hitch"),
  };
}

export function bicycle(season) {
  const product = new Product(optionsOf(season));
  const [is, has, not, all, any, rule] = ["is", "has", "not", "all", "any", "rule"].map((method) =>
    product[method].bind(product),
  );
  const hasMotor = not(is("Motor", "none"));
  const hasHubGears = is("Gears", "8-speed hub", "14-speed hub");

  rule(is("Model", "city"), not(is("Handlebar", "drop")), is("Frame", "steel", "aluminium"));
  rule(is("Model", "city"), has("Mudguards"), not(is("Lights", "none")), not(is("Tyres", "25 mm")));
  rule(is("Model", "touring"), has("Rear rack"), is("Tyres", "32 mm", "40 mm", "55 mm"));
  rule(is("Model", "touring"), not(is("Gears", "single speed")));
  rule(is("Model", "road"), is("Handlebar", "drop"), is("Tyres", "25 mm", "32 mm"));
  rule(is("Model", "road"), is("Wheels", "28″"), not(has("Kickstand")), not(hasHubGears));
  rule(is("Model", "gravel"), is("Tyres", "40 mm", "55 mm"), not(is("Brakes", "rim")));
  rule(is("Model", "gravel"), not(is("Handlebar", "swept back")));
  rule(is("Model", "cargo"), is("Motor", "mid-drive"), is("Wheels", "20″"), is("Tyres", "55 mm"));
  rule(is("Model", "cargo"), has("Kickstand"), is("Frame", "steel", "aluminium"));
  rule(is("Model", "cargo"), is("Brakes", "hydraulic disc"), not(is("Handlebar", "drop")));
  rule(is("Wheels", "20″"), is("Model", "city", "cargo"));
  rule(is("Size", "XL"), not(is("Wheels", "26″")));

  rule(is("Frame", "carbon"), not(has("Rear rack")), not(has("Kickstand")), is("Drive", "chain"));
  rule(is("Frame", "carbon"), not(has("Trailer hitch")), not(is("Motor", "mid-drive")));
  rule(is("Frame", "titanium"), not(hasMotor));
  rule(is("Colour", "bare metal"), is("Frame", "aluminium", "titanium"));

  rule(hasMotor, not(is("Battery", "none")), not(is("Brakes", "rim")), not(is("Lights", "dynamo")));
  rule(not(hasMotor), is("Battery", "none"), not(is("Lights", "from the battery")));
  rule(is("Motor", "rear hub"), not(hasHubGears), not(is("Battery", "900 Wh")));
  rule(is("Motor", "mid-drive"), not(is("Gears", "2 × 11")));
  rule(is("Battery", "900 Wh"), not(is("Size", "XS", "S")));
  rule(is("Drive", "belt"), any(hasHubGears, is("Gears", "single speed")));

  rule(is("Brakes", "rim"), not(is("Tyres", "55 mm")));
  rule(has("Child seat"), has("Rear rack"), has("Kickstand"));
  rule(has("Suspension fork"), not(is("Handlebar", "drop")), not(is("Brakes", "rim")));
  if (season >= 3) {
    rule(any(has("Child seat"), has("Trailer hitch")), not(is("Brakes", "rim")));
  }
  if (season >= 4) {
    rule(all(hasMotor, is("Model", "city", "cargo")), is("Lights", "from the battery"));
  }
  return product;
}

/** Returns the rules of the drivetrain alone. They are few enough to be drawn. */
export function drivetrain() {
  const product = new Product({
    Motor: null,
    "Motor in the hub": null,
    Battery: null,
    "Hub gears": null,
    Derailleur: null,
    Belt: null,
  });
  const has = (name) => product.has(name);
  const lacks = (name) => product.not(has(name));
  product.rule(has("Motor in the hub"), has("Motor"), lacks("Hub gears"));
  product.rule(has("Motor"), has("Battery"));
  product.rule(has("Battery"), has("Motor"));
  product.rule(has("Derailleur"), lacks("Hub gears"), lacks("Belt"));
  return product;
}
