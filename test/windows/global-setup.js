import { startWine, stopWine } from "../../scripts/wine.js";

export default function () {
  startWine();
  return stopWine;
}
