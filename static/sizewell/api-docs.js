// Swagger UI on this site's schema, in the site's theme.
(() => {
  const holder = document.getElementById("api-docs");
  const root = document.documentElement;
  const follow = () => root.classList.toggle("dark-mode", root.dataset.bsTheme === "dark");
  document.addEventListener("themechange", follow);
  follow();

  SwaggerUIBundle({
    domNode: holder,
    url: holder.dataset.schema,
    deepLinking: true,
    tagsSorter: "alpha",
    defaultModelsExpandDepth: 0,
    validatorUrl: null, // The default sends the schema's address to another site.
    requestInterceptor(request) {
      request.headers["X-CSRFToken"] = holder.dataset.csrf;
      return request;
    },
  });
})();
