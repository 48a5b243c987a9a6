import { testConformance } from "./conformance.js";

testConformance("builtin");
