SwaggerUIBundle({
  url: new URL("docs.json", location.origin + location.pathname).href,
  dom_id: "#docs",
  tryItOutEnabled: true,
  validatorUrl: null,
});
