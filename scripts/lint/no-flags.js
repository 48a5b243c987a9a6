// An ESLint rule that keeps the names of flags in app/. The dashboard and the library have none.
const FLAG = /(?<![\w-])--[a-z]{2,}/;

export const noFlags = {
  create(context) {
    const check = (node, text) => {
      if (typeof text !== "string" || !FLAG.test(text)) return;
      const message = "Only app/ names flags. Call setting() from core/setting-names.ts.";
      context.report({ node, message });
    };
    return {
      Literal: (node) => check(node, node.value),
      TemplateElement: (node) => check(node, node.value.raw),
    };
  },
};
