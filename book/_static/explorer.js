// Explorers on the built site: show the precomputed frame that matches the controls.
// fluidfpt_lite/teaching/explorer.py writes the markup, with the last control varying fastest.
document.addEventListener("DOMContentLoaded", () => {
  for (const explorer of document.querySelectorAll(".explorer")) {
    const frames = JSON.parse(explorer.querySelector("script").textContent);
    const show = () => {
      let index = 0;
      for (const control of explorer.querySelectorAll(".control")) {
        const slider = control.querySelector("[type=range]");
        if (slider) {
          const names = JSON.parse(control.dataset.names);
          slider.setAttribute("aria-valuetext", names[slider.value]);
          control.querySelector(".value").textContent = names[slider.value];
          index = index * names.length + Number(slider.value);
        } else {
          const buttons = [...control.querySelectorAll("input")];
          index = index * buttons.length + buttons.findIndex((button) => button.checked);
        }
      }
      explorer.querySelector("img").src = frames[index].image;
      explorer.querySelector("[role=status]").textContent = frames[index].text;
    };
    explorer.addEventListener("input", show);
    explorer.addEventListener("submit", (event) => event.preventDefault());
    show();
  }
});
