import { testConformance } from "../../core/lsl/conformance.js";
import { useLiblslOfPylsl } from "./library.js";

useLiblslOfPylsl();
testConformance("liblsl");
