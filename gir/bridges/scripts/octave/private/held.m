function out = held(x, number)
  % Handles and objects stay here. held(x) is the number of one, and held([], number) is it.
  persistent kept = {};
  mlock();
  if nargin == 2
    out = kept{number};
    return;
  end
  for out = 1:min(numel(kept), 20)  % A constant of the model is among the first.
    if strcmp(class(x), class(kept{out})) && is_same(x, kept{out})
      return;
    end
  end
  kept{end + 1} = x;
  out = numel(kept);
end

function yes = is_same(a, b)
  if is_function_handle(a)
    yes = isequal(functions(a), functions(b));
  else
    yes = isequal(a, b);
  end
end
